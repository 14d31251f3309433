from qenum._cli import main

main(prog_name="qenum")
