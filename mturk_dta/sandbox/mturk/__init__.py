"""The MTurk Requester API and its worker site."""
