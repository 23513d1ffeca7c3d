<?xml version="1.0" encoding="UTF-8"?>
<qes:espresso xmlns:qes="http://www.quantum-espresso.org/ns/qes/qes-1.0">
  <general_info><creator NAME="PWSCF" VERSION="7.0"/></general_info>
  <input><control_variables><prefix>hof</prefix></control_variables></input>
  <output>
    <atomic_structure nat="3" alat="15.11780901">
      <atomic_positions>
        <atom name="O" index="1">0.3779452252 0.1889726126 0.5669178378</atom>
        <atom name="H" index="2">0.0944863063 1.606267207 -0.5480205765</atom>
        <atom name="F" index="3">2.173185045 1.322808288 2.267671351</atom>
      </atomic_positions>
      <cell>
        <a1>15.11780901 0 0</a1>
        <a2>-1.889726126 13.22808288 0</a2>
        <a3>0.944863063 2.834589189 17.00753513</a3>
      </cell>
    </atomic_structure>
    <basis_set><ecutwfc>40</ecutwfc></basis_set>
    <dft><functional>PBE</functional></dft>
  </output>
</qes:espresso>
