"""Seating the policies of groups that learned apart."""

from collections.abc import Sequence

from dsm_envs.core.policy import ByHousehold, Policy


def by_group(groups: Sequence[Sequence[int]], policies: Sequence[Policy]) -> Policy:
    if len(groups) == 1:
        return policies[0]
    seated = {
        home: policy for group, policy in zip(groups, policies, strict=True) for home in group
    }
    return ByHousehold([seated[home] for home in sorted(seated)])
