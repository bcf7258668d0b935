from jaxloc.cli.app import main

main()
