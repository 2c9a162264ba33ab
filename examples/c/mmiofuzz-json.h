/* Just enough JSON for mmiofuzz.h. It trusts its input, which only mmiofuzz writes. MIT licence. */
#ifndef MMIOFUZZ_JSON_H
#define MMIOFUZZ_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A value. Strings keep their escapes: names are only compared and written back. */
typedef struct mf_json {
    const char *key, *text;
    struct mf_json *first, *next;
} mf_json;

/* Memory that lasts until the scenario has been answered. */
typedef union mf_block {
    union mf_block *next;
    long double alignment;
} mf_block;

static mf_block *mf_blocks;

static inline void mf_die(const char *why)
{
    fprintf(stderr, "mmiofuzz.h: %s\n", why);
    exit(2);
}

/* Zeroed memory, freed for you when the scenario ends. */
static inline void *mf_alloc(size_t size)
{
    mf_block *block = (mf_block *)calloc(1, sizeof *block + size);
    if (!block) mf_die("out of memory");
    block->next = mf_blocks;
    mf_blocks = block;
    return block + 1;
}

static inline void mf_free_all(void)
{
    while (mf_blocks) {
        mf_block *next = mf_blocks->next;
        free(mf_blocks);
        mf_blocks = next;
    }
}

/* The next character that means something, given that the text is well formed. */
static inline char mf_json_peek(char **at)
{
    *at += strspn(*at, " \t\r\n,:");
    if (!**at) mf_die("a line ends in the middle of its JSON");
    return **at;
}

/* Parses in place: a string is ended where its closing quote was. */
static inline mf_json *mf_json_parse(char **at)
{
    mf_json *value = (mf_json *)mf_alloc(sizeof *value), **last = &value->first;
    char opening = mf_json_peek(at);
    value->text = *at;
    if (opening == '"') {
        for (value->text = ++*at; **at != '"'; ++*at) {
            if (**at == '\\') ++*at;
            if (!**at) mf_die("a line ends in the middle of a string");
        }
        *(*at)++ = '\0';
    } else if (opening == '{' || opening == '[') {
        for (++*at; mf_json_peek(at) != '}' && **at != ']'; last = &(*last)->next) {
            const char *key = opening == '{' ? mf_json_parse(at)->text : "";
            *last = mf_json_parse(at);
            (*last)->key = key;
        }
        ++*at;
    } else {
        *at += strcspn(*at, " ,]}");
    }
    return value;
}

/* These take a null object, and give the default for a key that is absent. */

static inline const mf_json *mf_json_get(const mf_json *object, const char *key)
{
    const mf_json *member = object ? object->first : NULL;
    while (member && strcmp(member->key, key) != 0) member = member->next;
    return member;
}

static inline const char *mf_json_text(const mf_json *object, const char *key, const char *absent)
{
    const mf_json *member = mf_json_get(object, key);
    return member ? member->text : absent;
}

static inline bool mf_json_is(const mf_json *object, const char *key, const char *word)
{
    return strcmp(mf_json_text(object, key, ""), word) == 0;
}

static inline bool mf_json_flag(const mf_json *object, const char *key, bool absent)
{
    return *mf_json_text(object, key, absent ? "t" : "f") == 't';
}

static inline uint64_t mf_json_number(const mf_json *object, const char *key)
{
    return strtoull(mf_json_text(object, key, "0"), NULL, 0);
}

typedef struct {
    uint8_t *at;
    size_t length;
} mf_bytes;

static inline mf_bytes mf_json_bytes(const mf_json *object, const char *key)
{
    const char *text = mf_json_text(object, key, "");
    mf_bytes bytes;
    bytes.length = strlen(text) / 2;
    bytes.at = (uint8_t *)mf_alloc(bytes.length);
    for (size_t i = 0; i < bytes.length; i++) {
        char digits[3] = {text[2 * i], text[2 * i + 1], '\0'};
        bytes.at[i] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return bytes;
}

#endif
