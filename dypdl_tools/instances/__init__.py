"""Benchmark instances in their original formats, as models of the bundled domains."""

from dypdl_tools.instances.catalogue import DOMAINS
from dypdl_tools.instances.instance import Instance
from dypdl_tools.instances.reader import count_instances, read_instance

__all__ = ["DOMAINS", "Instance", "count_instances", "read_instance"]
