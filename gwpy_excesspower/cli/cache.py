"""List the finished trigger files of a folder as a LAL cache."""

from __future__ import annotations

import argparse
from pathlib import Path

from .flags import groups


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a search's --outdir")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the cache to write")
    groups.add_overwrite(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..io.atomic import write_text
    from ..io.text.filelist import cache_line
    from ..pipeline.results.folder import finished_files

    files = finished_files(args.folder)
    write_text(args.output, "".join(map(cache_line, files)), overwrite=args.overwrite)
    print(f"Wrote {args.output}, which lists {len(files)} files")
