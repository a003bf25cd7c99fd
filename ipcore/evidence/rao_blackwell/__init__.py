"""The Rao-Blackwell formula at the end of the paper's section 4.2, and the ways of making it affordable."""
