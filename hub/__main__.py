from spinbridge.cli import main

main(prog_name="spinbridge")
