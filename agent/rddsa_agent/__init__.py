"""The part of rddsa that lives in the server's process. It imports none of the analysis, and is all private."""
