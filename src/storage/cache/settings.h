/*
 * settings.h
 *	  The column cache's settings.
 */
#ifndef RDBE_STORAGE_CACHE_SETTINGS_H
#define RDBE_STORAGE_CACHE_SETTINGS_H

extern bool rdbe_enable_cache;

/* In kilobytes, as this backend knows it. */
extern int rdbe_cache_size;
extern int cache_default_size(void);

/* Does this backend know what the configuration files say of it? */
extern bool cache_size_is_known(void);

extern void cache_settings_init(void);

#endif
