/* The audit: what must be said of a scenario before its numbers are trusted, and that its keys alone do not
 * show. It runs the link briefly on nodes of its own, so it changes no count. docs/warnings.md explains it.
 */
#pragma once

#include "emulator/audit/floor.h"
#include "scenario/rules/advice.h"

/* Whether every node is built in. The audit starts no program, so it can speak of no other link. */
bool rlab_audit_applies(const rlab_scenario *scenario);

/* Adds to the scenario's warnings: an error floor, adaptation that loses to none, and settings that do
 * nothing for this cargo. It cannot fail: a trial that cannot be made finds nothing. Returns what it saw of a
 * floor. */
rlab_floor rlab_audit(rlab_scenario *scenario, rlab_cargo cargo);
