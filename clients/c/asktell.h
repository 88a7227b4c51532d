/* A client of `asktell serve` for C99 and C++. Include this file and link with -lcurl.
 *
 * Calls return 0 on success. Otherwise asktell_error() says why, in the server's words.
 * The token comes from ASKTELL_TOKEN. A reply is awaited for ASKTELL_TIMEOUT_SECONDS (30). After a
 * failure the request is sent again, safely, for ASKTELL_RETRY_SECONDS (30). Give each thread a
 * handle of its own.
 */
#ifndef ASKTELL_H
#define ASKTELL_H

#include <curl/curl.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifndef ASKTELL_API /* Define it as nothing to get an object file, as Fortran needs. */
#define ASKTELL_API static inline
#endif

enum { ASKTELL_UNKNOWN = -1, ASKTELL_UNCHANGED = 0, ASKTELL_CHANGED = 1 };

/* A number that waits for the next request. */
typedef struct asktell_value_ {
    struct asktell_value_ *next;
    const char *field;
    char *name; /* empty in x, which is a list */
    double number;
} asktell_value_;

typedef struct {
    CURL *curl;
    char url[4096], epoch[32], time[48], error[1024];
    char *reply, *body;
    size_t length, body_length;
    asktell_value_ *values;
    int out_of_memory;
    double retry_seconds;
    unsigned long long nonce, requests;
} asktell;

static inline int asktell_fail_(asktell *opt, const char *message) {
    snprintf(opt->error, sizeof opt->error, "%.*s", (int)strcspn(message, "\r\n"), message);
    return -1;
}

/* printf and strtod follow the locale, and the wire always has a decimal point. */
static inline void asktell_swap_(char *text, char from, char to) {
    for (; *text; text++)
        if (*text == from) *text = to;
}

static inline size_t asktell_append_(char **text, size_t *length, const char *data, size_t count) {
    char *grown = (char *)realloc(*text, *length + count + 1);
    if (!grown) return 0;
    memcpy(grown + *length, data, count);
    grown[*length += count] = '\0';
    *text = grown;
    return count;
}

/* ---- Writing a request. It is JSON, in which any name can be written. ---- */

static inline void asktell_write_(asktell *opt, const char *text) {
    if (asktell_append_(&opt->body, &opt->body_length, text, strlen(text)) != strlen(text))
        opt->out_of_memory = 1;
}

static inline void asktell_format_(char *text, size_t size, const char *prefix, double number) {
    snprintf(text, size, "%s%.17g", prefix, number);
    asktell_swap_(text + strlen(prefix), *localeconv()->decimal_point, '.');
}

static inline void asktell_write_number_(asktell *opt, double number) {
    char text[32];
    asktell_format_(text, sizeof text, "", number);
    asktell_write_(opt, text);
}

static inline void asktell_write_key_(asktell *opt, const char *name) {
    asktell_write_(opt, "\"");
    for (; *name; name++) {
        char letter[8] = {*name, '\0'};
        if (*name == '"' || *name == '\\' || (unsigned char)*name < ' ')
            snprintf(letter, sizeof letter, "\\u%04x", (unsigned char)*name);
        asktell_write_(opt, letter);
    }
    asktell_write_(opt, "\":");
}

/* Drop the value `name` of a field or, given NULL, all of them. Returns the end of the list. */
static inline asktell_value_ **asktell_drop_(asktell *opt, const char *field, const char *name) {
    asktell_value_ **link = &opt->values, *value;
    while ((value = *link)) {
        if (strcmp(value->field, field) || (name && strcmp(value->name, name))) {
            link = &value->next;
        } else {
            *link = value->next;
            free(value);
        }
    }
    return link;
}

/* Add a value at the end of the list, and return the new end. */
static inline asktell_value_ **asktell_add_(asktell *opt, asktell_value_ **end, const char *field,
                                            const char *name, double number) {
    asktell_value_ *value = (asktell_value_ *)calloc(1, sizeof *value + strlen(name) + 1);
    if (!value) {
        opt->out_of_memory = 1;
        return end;
    }
    value->field = field;
    value->name = (char *)memcpy((char *)value + sizeof *value, name, strlen(name) + 1);
    value->number = number;
    *end = value;
    return &value->next;
}

static inline void asktell_set_(asktell *opt, const char *field, const char *name, double number) {
    if (opt) asktell_add_(opt, asktell_drop_(opt, field, name), field, name, number);
}

/* Move the values of a field, if it has any, into the request. */
static inline void asktell_write_field_(asktell *opt, const char *field) {
    int named = strcmp(field, "x"), count = 0;
    for (const asktell_value_ *value = opt->values; value; value = value->next) {
        if (strcmp(value->field, field)) continue;
        asktell_write_(opt, ",");
        if (count++ == 0) {
            asktell_write_key_(opt, field);
            asktell_write_(opt, named ? "{" : "[");
        }
        if (named) asktell_write_key_(opt, value->name);
        asktell_write_number_(opt, value->number);
    }
    if (count) asktell_write_(opt, named ? "}" : "]");
    asktell_drop_(opt, field, NULL);
}

static inline void asktell_write_result_(asktell *opt, long long id, double fitness, int changed) {
    char opening[48];
    snprintf(opening, sizeof opening, "{\"id\":%lld,\"fitness\":", id);
    asktell_write_(opt, opening);
    asktell_write_number_(opt, fitness);
    if (changed >= 0) asktell_write_(opt, changed ? ",\"changed\":true" : ",\"changed\":false");
    asktell_write_(opt, opt->epoch);
    asktell_write_(opt, opt->time);
    opt->epoch[0] = opt->time[0] = '\0';
    asktell_write_field_(opt, "x");
    asktell_write_field_(opt, "outputs");
    asktell_write_field_(opt, "measured_context");
}

/* ---- Sending it ---- */

static inline size_t asktell_on_body_(char *data, size_t size, size_t count, void *self) {
    asktell *opt = (asktell *)self;
    return asktell_append_(&opt->reply, &opt->length, data, size * count);
}

static inline size_t asktell_on_header_(char *line, size_t size, size_t count, void *self) {
    (void)self;
    if (size * count > 16 && curl_strnequal(line, "Asktell-Warning:", 16))
        fprintf(stderr, "asktell:%.*s", (int)(size * count - 16), line + 16);
    return size * count;
}

/* NULL if the whole reply came, and otherwise why it did not. */
static inline const char *asktell_attempt_(asktell *opt, long *status) {
    opt->length = 0;
    CURLcode code = curl_easy_perform(opt->curl);
    if (code != CURLE_OK) return curl_easy_strerror(code);
    curl_easy_getinfo(opt->curl, CURLINFO_RESPONSE_CODE, status);
    if (*status >= 502 && *status <= 504) return opt->length ? opt->reply : "it is unavailable";
    /* libcurl cannot tell that a reply was cut before its length was stated. */
    int whole = opt->length && strchr("\n}", opt->reply[opt->length - 1]);
    return whole || *status >= 300 ? NULL : "the reply was cut short";
}

/* The HTTP status, or 0 if the server stayed out of reach. */
static inline long asktell_perform_(asktell *opt) {
    long status = 0;
    const char *failure = asktell_attempt_(opt, &status);
    time_t first_failure = time(NULL);
    for (int pause_ms = 50; failure; pause_ms = pause_ms < 500 ? 2 * pause_ms : 1000) {
        if (difftime(time(NULL), first_failure) >= opt->retry_seconds) {
            snprintf(opt->error, sizeof opt->error, "cannot reach %.500s: %.500s", opt->url,
                     failure);
            opt->error[strcspn(opt->error, "\r\n")] = '\0';
            return 0;
        }
        CURLM *timer = curl_multi_init(); /* a sleep that is the same on every system */
        curl_multi_poll(timer, NULL, 0, pause_ms, NULL);
        curl_multi_cleanup(timer);
        failure = asktell_attempt_(opt, &status);
    }
    return status;
}

static inline int asktell_send_(asktell *opt, const char *method, const char *route,
                                const char *body) {
    char url[sizeof opt->url + 32], key[96];
    if (!opt || !opt->curl) return -1;
    snprintf(url, sizeof url, "%s%s?format=text", opt->url, route);
    snprintf(key, sizeof key, "Idempotency-Key: %llx-%llx", opt->nonce, ++opt->requests);
    /* A result's id makes tell and step safe to repeat. An ask needs a key. */
    struct curl_slist *headers = strcmp(route, "/ask") ? NULL : curl_slist_append(NULL, key);
    curl_easy_setopt(opt->curl, CURLOPT_URL, url);
    curl_easy_setopt(opt->curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(opt->curl, CURLOPT_CUSTOMREQUEST, method);
    if (body) curl_easy_setopt(opt->curl, CURLOPT_POSTFIELDS, body);
    else curl_easy_setopt(opt->curl, CURLOPT_HTTPGET, 1L);
    long status = asktell_perform_(opt);
    curl_slist_free_all(headers);
    if (status == 0) return -1;
    if (status < 300) return 0;
    if (opt->length) return asktell_fail_(opt, opt->reply);
    snprintf(opt->error, sizeof opt->error, "HTTP %ld", status);
    return -1;
}

/* Close the request that has been written, and send it. */
static inline int asktell_post_(asktell *opt, const char *route) {
    if (strcmp(route, "/tell")) asktell_write_field_(opt, "context");
    asktell_write_(opt, "}");
    int incomplete = opt->out_of_memory;
    opt->body_length = opt->out_of_memory = 0;
    if (incomplete) return asktell_fail_(opt, "out of memory");
    return asktell_send_(opt, "POST", route, opt->body);
}

/* ---- Reading the reply, which is a line of numbers ---- */

static inline int asktell_read_x_(asktell *opt, char *text, double *x, int dims) {
    int count = 0;
    asktell_swap_(text, '.', *localeconv()->decimal_point);
    for (char *end;; text = end, count++) {
        double value = strtod(text, &end);
        if (end == text) break;
        if (count < dims) x[count] = value;
    }
    if (count == dims) return 0;
    snprintf(opt->error, sizeof opt->error, "x has %d elements for %d parameters", dims, count);
    return -1;
}

static inline int asktell_read_point_(asktell *opt, long long *id, double *x, int dims) {
    char *rest;
    *id = strtoll(opt->reply, &rest, 10);
    return asktell_read_x_(opt, rest, x, dims);
}

/* ---- Settings ---- */

static inline int asktell_seconds_(asktell *opt, const char *variable, int may_be_0, double *out) {
    const char *given = getenv(variable);
    char text[64], *end;
    if (!given || !*given) given = "30";
    snprintf(text, sizeof text, "%s", given);
    asktell_swap_(text, '.', *localeconv()->decimal_point);
    *out = strtod(text, &end);
    if (!*end && (*out > 0 || (may_be_0 && *out == 0))) return 0;
    snprintf(opt->error, sizeof opt->error, "%s: expected a number of seconds, got '%.60s'",
             variable, given);
    return -1;
}

static inline int asktell_is_loopback_(const char *url) {
    CURLU *parts = curl_url();
    char *host = NULL;
    int loopback = 0;
    if (parts && !curl_url_set(parts, CURLUPART_URL, url, CURLU_GUESS_SCHEME) &&
        !curl_url_get(parts, CURLUPART_HOST, &host, 0)) {
        const char *dot = strrchr(host, '.');
        loopback = curl_strequal(dot ? dot + 1 : host, "localhost") || !strcmp(host, "[::1]") ||
                   (!strncmp(host, "127.", 4) && !host[strspn(host, "0123456789.")]);
    }
    curl_free(host);
    curl_url_cleanup(parts);
    return loopback;
}

/* ---- The calls ---- */

/* Create the optimizer `name` from a JSON spec, or resume it. Close *handle even on failure. */
ASKTELL_API int asktell_open(asktell **handle, const char *url, const char *name,
                             const char *spec) {
    asktell *opt = *handle = (asktell *)calloc(1, sizeof(asktell));
    if (!opt) return -1;
    double timeout;
    if (asktell_seconds_(opt, "ASKTELL_TIMEOUT_SECONDS", 0, &timeout) ||
        asktell_seconds_(opt, "ASKTELL_RETRY_SECONDS", 1, &opt->retry_seconds))
        return -1;
    if (!(opt->curl = curl_easy_init())) return asktell_fail_(opt, "libcurl did not start");
    char *escaped = curl_easy_escape(opt->curl, name, 0);
    int url_length = (int)strlen(url) - (*url && url[strlen(url) - 1] == '/');
    snprintf(opt->url, sizeof opt->url, "%.*s/v1/optimizers/%s", url_length, url, escaped);
    curl_free(escaped);

    FILE *entropy = fopen("/dev/urandom", "rb");
    if (!entropy || fread(&opt->nonce, sizeof opt->nonce, 1, entropy) != 1)
        opt->nonce = ((unsigned long long)time(NULL) << 32) ^ (size_t)opt ^ (size_t)&entropy << 16;
    if (entropy) fclose(entropy);

    const char *token = getenv("ASKTELL_TOKEN");
    if (token && *token) {
        curl_easy_setopt(opt->curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(opt->curl, CURLOPT_XOAUTH2_BEARER, token);
    }
    /* A proxy would look for the server on its own machine, and would see the token. */
    if (asktell_is_loopback_(url)) curl_easy_setopt(opt->curl, CURLOPT_PROXY, "");
    /* To libcurl 0 is no limit, and a long may have 32 bits. */
    curl_easy_setopt(opt->curl, CURLOPT_TIMEOUT_MS, timeout < 1e6 ? 1 + (long)(1e3 * timeout) : 0L);
    curl_easy_setopt(opt->curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(opt->curl, CURLOPT_WRITEFUNCTION, asktell_on_body_);
    curl_easy_setopt(opt->curl, CURLOPT_WRITEDATA, opt);
    curl_easy_setopt(opt->curl, CURLOPT_HEADERFUNCTION, asktell_on_header_);
    return asktell_send_(opt, "PUT", "", spec);
}

/* The next point to evaluate. */
ASKTELL_API int asktell_ask(asktell *opt, long long *id, double *x, int dims) {
    if (!opt) return -1;
    asktell_write_(opt, "{\"n\":1");
    return asktell_post_(opt, "/ask") ? -1 : asktell_read_point_(opt, id, x, dims);
}

/* Report a result. NAN is a failed evaluation. */
ASKTELL_API int asktell_tell(asktell *opt, long long id, double fitness, int changed) {
    if (!opt) return -1;
    asktell_write_result_(opt, id, fitness, changed);
    return asktell_post_(opt, "/tell");
}

/* Report the result of *id, and replace *id and x with the next point. */
ASKTELL_API int asktell_step(asktell *opt, long long *id, double *x, int dims, double fitness,
                             int changed) {
    if (!opt) return -1;
    asktell_write_result_(opt, *id, fitness, changed);
    return asktell_post_(opt, "/step") ? -1 : asktell_read_point_(opt, id, x, dims);
}

/* Where to operate now. After a change *fitness is NAN until x has been measured again. */
ASKTELL_API int asktell_best(asktell *opt, double *fitness, double *x, int dims) {
    char *rest;
    if (asktell_send_(opt, "GET", "/best", NULL)) return -1;
    asktell_swap_(opt->reply, '.', *localeconv()->decimal_point);
    *fitness = strtod(opt->reply, &rest);
    return asktell_read_x_(opt, rest, x, dims);
}

/* An epoch, or a time of measurement, to go with the next result. */
ASKTELL_API void asktell_with_epoch(asktell *opt, long long epoch) {
    if (opt) snprintf(opt->epoch, sizeof opt->epoch, ",\"epoch\":%lld", epoch);
}

ASKTELL_API void asktell_with_time(asktell *opt, double when) {
    if (opt) asktell_format_(opt->time, sizeof opt->time, ",\"time\":", when);
}

/* The setting that was really applied, to go with the next result. */
ASKTELL_API void asktell_with_x(asktell *opt, const double *x, int dims) {
    if (!opt) return;
    asktell_value_ **end = asktell_drop_(opt, "x", NULL);
    for (int i = 0; i < dims; i++) end = asktell_add_(opt, end, "x", "", x[i]);
}

/* An output named in the spec's constraints, to go with the next result. NAN is not measured. */
ASKTELL_API void asktell_with_output(asktell *opt, const char *name, double value) {
    asktell_set_(opt, "outputs", name, value);
}

/* A value of the context for the point that the next ask or step returns. */
ASKTELL_API void asktell_with_context(asktell *opt, const char *name, double value) {
    asktell_set_(opt, "context", name, value);
}

/* A value of the context as it was during the measurement, to go with the next result. */
ASKTELL_API void asktell_with_measured_context(asktell *opt, const char *name, double value) {
    asktell_set_(opt, "measured_context", name, value);
}

ASKTELL_API const char *asktell_error(const asktell *opt) {
    return opt ? opt->error : "the optimizer is not open";
}

/* Free the handle. The optimizer stays on the server. */
ASKTELL_API void asktell_close(asktell *opt) {
    if (!opt) return;
    curl_easy_cleanup(opt->curl);
    while (opt->values) asktell_drop_(opt, opt->values->field, NULL);
    free(opt->reply);
    free(opt->body);
    free(opt);
}

#endif
