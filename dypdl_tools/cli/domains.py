"""`dypdl domains`."""

import argparse

from dypdl_tools.batch.flags import flag_name
from dypdl_tools.cli.output import Exit, Outcome
from dypdl_tools.instances.catalogue import DOMAINS, domain_named


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="show only this domain")


def run(args: argparse.Namespace) -> Outcome:
    entries, lines = [], []
    for domain in [domain_named(args.name)] if args.name else DOMAINS.values():
        options = {flag_name(option.name): option.help for option in domain.options}
        entries.append(
            {
                "name": domain.name,
                "description": domain.description,
                "format": domain.format,
                "options": options,
                "domain_file": str(domain.domain_file),
                "example": str(domain.example),
            }
        )
        details = {"format": domain.format, **options}
        if args.name:
            details |= {"model": str(domain.domain_file), "example": str(domain.example)}
        lines.append(f"{domain.name:<19}{domain.description}")
        lines += [f"{'':<19}{label}: {text}" for label, text in details.items()]
    if not args.name:
        lines += ["", "`dypdl domains NAME` gives the paths of the model and of an example."]
    return Outcome(Exit.DONE, {"domains": entries}, "\n".join(lines))
