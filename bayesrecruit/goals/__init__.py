"""Escapement goals and reference points, from draws of any curve whose recruits are adults."""
