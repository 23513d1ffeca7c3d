PRAGMA application_id = 1397768786;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE files (
    id INTEGER PRIMARY KEY, source TEXT UNIQUE NOT NULL, root TEXT, stamp TEXT, needs TEXT, recipe TEXT,
    status TEXT NOT NULL, cause TEXT, place TEXT, source_hash TEXT, format TEXT, formula TEXT, elements TEXT,
    atoms INTEGER, code TEXT, method TEXT, quantities TEXT, left_out TEXT, warnings TEXT, host TEXT
);
INSERT INTO "files" VALUES(1,'record.magres','record.magres','7247:1798176141286391423:1798176141287848237',NULL,'d24c9429139268fa','done','','','28a99f8f43fcb79e3c03214d2789b0edf3e748626b0bde905898643e5fcb511d','magres','H2O','H O',4,'A code','PBE','ms efg isc sus ms_dia ms_iso isc_iso keywords energy bond_energy frequencies','[]','["#1"]',NULL);
CREATE TABLE outputs (
    folded TEXT PRIMARY KEY, path TEXT NOT NULL, file INTEGER NOT NULL REFERENCES files, hash TEXT, stamp TEXT
) WITHOUT ROWID;
INSERT INTO "outputs" VALUES('record.cml','record.cml',1,'d5fa616c5fc16890a5722acc9d0504df4d66461027bcef6ce0111610276d3324','14270:1798176141773521768');
CREATE TABLE sites (
    file INTEGER REFERENCES files, atom INTEGER, element TEXT, label TEXT, label_index INTEGER, ms_iso REAL, vzz REAL,
    PRIMARY KEY (file, atom)
) WITHOUT ROWID;
INSERT INTO "sites" VALUES(1,1,'O','O w',1,5.0,NULL);
INSERT INTO "sites" VALUES(1,2,'H','Hα',7,31.5,NULL);
INSERT INTO "sites" VALUES(1,3,'H','H',100,NULL,-2.0);
INSERT INTO "sites" VALUES(1,4,'He','Bq',1,10.0,NULL);
CREATE INDEX outputs_of_file ON outputs (file);
COMMIT;
