/*
 * loader.h
 *	  Where the loader is installed; the Makefile says the same.
 */
#ifndef RDBE_LOADER_LOADER_H
#define RDBE_LOADER_LOADER_H

#define LOADER_DIRECTORY "$libdir/rdbe_loader"
#define LOADER_NAME "euc2004_sjis2004"

#endif
