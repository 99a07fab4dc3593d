/*
 * simulator.h
 *	  A discrete-event simulation of a database machine with many engines.
 *
 * Sizes are in megabytes and times in seconds.
 */
#ifndef RDBE_MODEL_SIMULATOR_H
#define RDBE_MODEL_SIMULATOR_H

#include "engine/pool/epcs.h"
#include "model/workload.h"

typedef struct Scenario
{
	Strategy strategy;
	int engines;
	int commands;
	int64 seed;
	Workload workload;
	double buffer_size;
	double disk_rate;
	double division_rate;
	double slice; /* the adaptive strategy's unit of time */
} Scenario;

/* The paper's objective functions, section 5.3. */
typedef struct Measures
{
	double response;
	double availability;
	double memory;
} Measures;

/* Runs from an empty machine until the last command is done.  Can be cancelled. */
extern Measures simulate(const Scenario *scenario);

#endif
