"""The functions and results that users see, and the pipeline that joins the packages below."""
