from dzwp_assets.cli import main

main()
