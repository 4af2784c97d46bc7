"""The former name of `TypicalValues`."""

from .typical import TypicalValues

Survey = TypicalValues
