"""Audits: is a sampler fair, and do the other assumptions of the guarantee hold?"""
