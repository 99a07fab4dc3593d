/*
 * trial.h
 *	  Doing work whose errors stock might not have had.
 */
#ifndef RDBE_RUNTIME_TRIAL_H
#define RDBE_RUNTIME_TRIAL_H

/*
 * Calls work(), and returns false if it raised an error that a value may have caused.  Any other
 * error goes on.  Only PostgreSQL's own functions can do without a subtransaction.
 */
extern bool trial_succeeds(void (*work)(void *arg), void *arg, bool has_subtransaction);

#endif
