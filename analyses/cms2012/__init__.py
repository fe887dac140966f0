"""W → μν over its backgrounds, in events that CMS recorded in 2012."""
