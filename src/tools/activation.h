/*
 * activation.h
 *	  Turning rdbe on and off for a database.
 */
#ifndef RDBE_TOOLS_ACTIVATION_H
#define RDBE_TOOLS_ACTIVATION_H

/* The setting that makes a connection load rdbe. */
typedef enum Preloading
{
	PRELOADING_NONE,
	PRELOADING_SERVER,   /* shared_preload_libraries */
	PRELOADING_CLUSTER,  /* the session_preload_libraries of all databases */
	PRELOADING_DATABASE, /* its own */
} Preloading;

/* What the settings mean for new connections to this database. */
typedef struct Activation
{
	Preloading preloading;
	bool is_disabled;   /* by the database's rdbe.enabled */
	bool was_activated; /* here, or in the database that this one is a copy of */
	bool is_stale;      /* does it preload a copy of a list that the cluster no longer has? */
	const char *roles;  /* those whose own list leaves rdbe out, or NULL */
} Activation;

extern void activation_init(void);

extern Activation activation_survey(void);

#endif
