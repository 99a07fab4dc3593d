/*
 * simulator.c
 *	  A discrete-event simulation of a database machine with many engines.
 *
 * The machine is that of Abe, Kakuta and Itoh, "Parallel Control Techniques for Dedicated
 * Relational Database Engines", section 5.  A command arrives, has its relations staged from the
 * disk, and queues for an engine.  On getting its first, it becomes a tree of tasks.  A task takes
 * an engine, waits there until its buffers are ready, and runs.
 *
 * The hierarchical memory's one controller does all staging, dividing and replacing, a request at a
 * time, and stages only when no task needs it.
 *
 * Every decision is made by the live pool's policy, in engine/pool/epcs.c: into how many segments
 * to divide, who gets a free engine, and who has to give one up.  A task that gives way keeps the
 * work that it has done.  One that waited for its buffers first runs for a slice, or two commands
 * could replace each other's buffers for ever.
 */
#include "postgres.h"

#include <math.h>

#include "lib/pairingheap.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "model/buffers.h"
#include "model/simulator.h"

#define SORT_WORK_SPACE 2 /* a sort needs three times its input; section 3.2.1 */

typedef enum TaskState
{
	TASK_NEW,
	TASK_LOADING, /* holds an engine and waits for the controller */
	TASK_RUNNING,
	TASK_SUSPENDED
} TaskState;

typedef struct Task
{
	struct Job *job;
	struct Task *parent;
	int children; /* that are not done */
	TaskState state;
	double size;
	double division;   /* the controller's time to copy the segment */
	double work;       /* that is left */
	double due;        /* the end of loading or running */
	double safe_until; /* it does not give way before */
	dlist_node link;   /* in the job's "enabled" or "running" */
	pairingheap_node event;
} Task;

/* A command in the machine. */
typedef struct Job
{
	Request request;
	Claim claim;
	double arrival;
	double settled; /* when the claim's service was brought up to date */
	double spell_start;
	BufferSet buffers;
	Task *tasks;
	int unfinished;
	dlist_head enabled; /* the tasks that lack only an engine */
	dlist_head running; /* the first to give way first */
	dlist_node link;    /* in "arrived", "staged" or "started" */
} Job;

typedef struct Simulation
{
	const Scenario *scenario;
	pg_prng_state random;
	int arrivals;
	int departures;

	/* The clock starts again whenever the machine is empty, so that it stays precise. */
	double now;
	double next_arrival;
	double staging_end; /* of the first job in "arrived" */
	double next_look;   /* for an engine to take back */
	double controller_free;
	pairingheap *events; /* the tasks that hold an engine, the first due first */

	dlist_head arrived;
	dlist_head staged;
	dlist_head started;
	int active; /* jobs that are staged or started */
	int idle;
	int operating;
	BufferMemory memory;
	double volume; /* of the started jobs' buffers */

	double elapsed;
	Measures sums;
} Simulation;

/* The heap puts the greatest first. */
static int
compare_events(const pairingheap_node *a, const pairingheap_node *b, void *unused)
{
	double a_due = pairingheap_const_container(Task, event, a)->due;
	double b_due = pairingheap_const_container(Task, event, b)->due;

	return (a_due < b_due) - (a_due > b_due);
}

static void
schedule(Simulation *sim, Task *task, TaskState state, double due)
{
	task->state = state;
	task->due = due;
	pairingheap_add(sim->events, &task->event);
}

/* Queues a request at the controller, and returns when it will be done. */
static double
occupy_controller(Simulation *sim, double time)
{
	if (time <= 0)
		return sim->now;
	sim->controller_free = fmax(sim->controller_free, sim->now) + time;
	return sim->controller_free;
}

static const Claim *
claim_of(const Simulation *sim, Job *job)
{
	job->claim.service += job->claim.engines * (sim->now - job->settled) / sim->scenario->slice;
	job->claim.spell = (sim->now - job->spell_start) / sim->scenario->slice;
	job->settled = sim->now;
	return &job->claim;
}

static void
arrive(Simulation *sim)
{
	const Scenario *scenario = sim->scenario;
	Job *job = palloc0(sizeof(Job));

	if (sim->arrivals == sim->departures)
		sim->now = sim->controller_free = 0;
	job->request = workload_request(&scenario->workload, &sim->random);
	job->claim = (Claim){scenario->strategy, sim->arrivals++};
	job->arrival = sim->now;
	job->buffers.size = job->buffers.absent = job->request.size + job->request.inner;
	dlist_push_tail(&sim->arrived, &job->link);
	sim->next_arrival = sim->arrivals < scenario->commands
	                        ? sim->now + workload_interval(&scenario->workload, &sim->random)
	                        : INFINITY;
}

/* When the controller next has a job to begin staging, or is done with one. */
static double
staging_event(Simulation *sim)
{
	if (dlist_is_empty(&sim->arrived) || isfinite(sim->staging_end))
		return sim->staging_end;
	return fmax(sim->now, sim->controller_free);
}

static void
stage(Simulation *sim)
{
	Job *job = dlist_head_element(Job, link, &sim->arrived);

	if (!isfinite(sim->staging_end))
	{
		double traffic = buffers_use(&sim->memory, &job->buffers, 0);

		sim->staging_end = occupy_controller(sim, traffic / sim->scenario->disk_rate);
		return;
	}
	sim->staging_end = INFINITY;
	buffers_leave(&sim->memory, &job->buffers);
	job->spell_start = sim->now;
	dlist_delete(&job->link);
	dlist_push_tail(&sim->staged, &job->link);
	sim->active++;
}

/* Section 4.1: sorted segments are merged in pairs, round after round; an odd one waits a round. */
static void
add_merges(const Workload *workload, Job *job, int segments)
{
	Task **round = palloc(segments * sizeof(Task *));

	for (int i = 0; i < segments; i++)
		round[i] = &job->tasks[i];
	for (int n = segments; n > 1; n = (n + 1) / 2)
	{
		for (int i = 0; i + 1 < n; i += 2)
		{
			Task *merge = &job->tasks[job->unfinished++];

			*merge = (Task){job, .children = 2, .size = round[i]->size + round[i + 1]->size};
			merge->work = workload_merge_time(workload, &job->request, merge->size);
			round[i]->parent = round[i + 1]->parent = merge;
			round[i / 2] = merge;
		}
		if (n % 2)
			round[n / 2] = round[n - 1];
	}
	pfree(round);
}

/* Turns a job into its tree of tasks; section 4.3. */
static void
start(Simulation *sim, Job *job)
{
	const Scenario *scenario = sim->scenario;
	int segments =
	    epcs_segments(scenario->strategy, (Load){scenario->engines, sim->idle, sim->active});
	Task leaf = {job, .size = job->request.size / segments};

	leaf.division = segments > 1 ? leaf.size / scenario->division_rate : 0;
	leaf.work = workload_leaf_time(&scenario->workload, &job->request, leaf.size);
	job->tasks = palloc((2 * segments - 1) * sizeof(Task));
	for (; job->unfinished < segments; job->unfinished++)
	{
		job->tasks[job->unfinished] = leaf;
		dlist_push_tail(&job->enabled, &job->tasks[job->unfinished].link);
	}
	if (job->request.operation == OPERATION_SORT)
		add_merges(&scenario->workload, job, segments);

	job->claim.started = true;
	job->buffers.written = job->request.operation == OPERATION_SORT || segments > 1;
	dlist_delete(&job->link);
	dlist_push_tail(&sim->started, &job->link);
	sim->volume += job->buffers.size;
}

static double
work_space(const Task *task)
{
	return task->job->request.operation == OPERATION_SORT ? SORT_WORK_SPACE * task->size : 0;
}

/* Gives an idle engine to the job's first enabled task. */
static void
grant_engine(Simulation *sim, Job *job)
{
	Task *task;
	double growth = 0;
	double loading = 0;

	if (!job->claim.started)
		start(sim, job);
	task = dlist_container(Task, link, dlist_pop_head_node(&job->enabled));
	if (task->state == TASK_NEW)
	{
		growth = work_space(task);
		loading = task->division;
	}
	loading += buffers_use(&sim->memory, &job->buffers, growth) / sim->scenario->disk_rate;
	sim->volume += growth;
	schedule(sim, task, TASK_LOADING, occupy_controller(sim, loading));
	task->safe_until = loading > 0 ? task->due + sim->scenario->slice : 0;

	claim_of(sim, job);
	if (!job->claim.engines++)
	{
		job->claim.waited = job->claim.spell;
		job->spell_start = sim->now;
	}
	sim->idle--;
}

static void
run(Simulation *sim, Task *task)
{
	schedule(sim, task, TASK_RUNNING, sim->now + task->work);
	if (task->safe_until > sim->now)
		dlist_push_tail(&task->job->running, &task->link);
	else
		dlist_push_head(&task->job->running, &task->link);
	sim->operating++;
}

/* Takes the engine from a running task. */
static void
release_engine(Simulation *sim, Task *task)
{
	Job *job = task->job;

	dlist_delete(&task->link);
	sim->operating--;
	sim->idle++;
	claim_of(sim, job);
	if (--job->claim.engines)
		return;
	job->spell_start = sim->now;
	if (job->unfinished)
		buffers_leave(&sim->memory, &job->buffers);
}

static void
finish(Simulation *sim, Task *task)
{
	Job *job = task->job;

	/* A sort frees its work space, any other task its segment, and the last task everything. */
	double freed = job->request.operation == OPERATION_SORT ? work_space(task) : task->size;

	if (!--job->unfinished)
		freed = job->buffers.size;
	buffers_shrink(&sim->memory, &job->buffers, freed);
	sim->volume -= freed;
	release_engine(sim, task);
	if (task->parent && !--task->parent->children)
		dlist_push_tail(&job->enabled, &task->parent->link);
	if (job->unfinished)
		return;

	sim->sums.response += sim->now - job->arrival;
	if (++sim->departures == sim->arrivals)
		sim->volume = 0; /* not a rounding error, which a long silence would multiply */
	dlist_delete(&job->link);
	sim->active--;
	pfree(job->tasks);
	pfree(job);
}

/*
 * The job that gets the next engine, or NULL.  Those that have not started
 * differ only in their order of arrival, so the first stands for them all.
 */
static Job *
first_in_queue(Simulation *sim)
{
	Job *first = dlist_is_empty(&sim->staged) ? NULL : dlist_head_element(Job, link, &sim->staged);
	dlist_iter iter;

	dlist_foreach(iter, &sim->started)
	{
		Job *job = dlist_container(Job, link, iter.cur);

		if (!dlist_is_empty(&job->enabled) &&
		    (!first || epcs_precedes(claim_of(sim, job), claim_of(sim, first))))
			first = job;
	}
	return first;
}

/* Moves one engine to the first waiter, if a running job has to give way to it. */
static bool
take_back(Simulation *sim, Job *waiter)
{
	dlist_iter iter;

	dlist_foreach(iter, &sim->started)
	{
		Job *holder = dlist_container(Job, link, iter.cur);
		Task *task;

		if (holder == waiter || dlist_is_empty(&holder->running) ||
		    !epcs_gives_way(claim_of(sim, holder), claim_of(sim, waiter)))
			continue;
		task = dlist_head_element(Task, link, &holder->running);
		if (task->safe_until > sim->now)
			continue;
		pairingheap_remove(sim->events, &task->event);
		task->state = TASK_SUSPENDED;
		task->work = task->due - sim->now;
		release_engine(sim, task);
		dlist_push_head(&holder->enabled, &task->link);
		grant_engine(sim, waiter);
		return true;
	}
	return false;
}

static void
hand_out(Simulation *sim)
{
	Job *waiter;

	while ((waiter = first_in_queue(sim)))
	{
		CHECK_FOR_INTERRUPTS();
		if (sim->idle)
			grant_engine(sim, waiter);
		else if (!take_back(sim, waiter))
			break;
	}

	/* Only the adaptive strategy changes its mind as time passes. */
	sim->next_look = waiter && sim->operating && sim->scenario->strategy == STRATEGY_ADAPTIVE
	                     ? sim->now + sim->scenario->slice
	                     : INFINITY;
}

/* Moves the clock to the next event, and lets that happen. */
static void
step(Simulation *sim)
{
	Task *task = pairingheap_is_empty(sim->events)
	                 ? NULL
	                 : pairingheap_container(Task, event, pairingheap_first(sim->events));
	double staging = staging_event(sim);
	double next =
	    fmin(fmin(task ? task->due : INFINITY, staging), fmin(sim->next_arrival, sim->next_look));

	sim->elapsed += next - sim->now;
	sim->sums.availability += sim->operating * (next - sim->now);
	sim->sums.memory += sim->volume * (next - sim->now);
	sim->now = next;

	if (task && task->due == next)
	{
		pairingheap_remove_first(sim->events);
		if (task->state == TASK_LOADING)
			run(sim, task);
		else
			finish(sim, task);
	}
	else if (staging == next)
		stage(sim);
	else if (sim->next_arrival == next)
		arrive(sim);
	hand_out(sim);
}

Measures
simulate(const Scenario *scenario)
{
	MemoryContext context =
	    AllocSetContextCreate(CurrentMemoryContext, "rdbe simulation", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Simulation sim = {scenario, .staging_end = INFINITY, .next_look = INFINITY,
	                  .idle = scenario->engines, .memory.free = scenario->buffer_size};

	pg_prng_seed(&sim.random, scenario->seed);
	sim.next_arrival = workload_interval(&scenario->workload, &sim.random);
	sim.events = pairingheap_allocate(compare_events, NULL);
	while (sim.departures < scenario->commands)
	{
		CHECK_FOR_INTERRUPTS();
		step(&sim);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return (Measures){sim.sums.response / scenario->commands,
	                  sim.sums.availability / scenario->engines / sim.elapsed,
	                  sim.sums.memory / sim.elapsed};
}
