/* A client of `asktell serve` for C99 and C++. Include this file and link with -lcurl.
 *
 * Calls return 0 on success. Otherwise asktell_error() says why, in the server's words.
 * The token comes from ASKTELL_TOKEN. A lost request is sent again, safely, for
 * ASKTELL_RETRY_SECONDS (30). Give each thread a handle of its own.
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

typedef struct {
    CURL *curl;
    char url[4096], epoch[32], time[48], error[1024];
    char *reply;
    size_t length;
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

static inline size_t asktell_on_body_(char *data, size_t size, size_t count, void *self) {
    asktell *opt = (asktell *)self;
    char *grown = (char *)realloc(opt->reply, opt->length + size * count + 1);
    if (!grown) return 0;
    memcpy(grown + opt->length, data, size * count);
    opt->reply = grown;
    opt->reply[opt->length += size * count] = '\0';
    return size * count;
}

static inline size_t asktell_on_header_(char *line, size_t size, size_t count, void *self) {
    (void)self;
    if (size * count > 16 && curl_strnequal(line, "Asktell-Warning:", 16))
        fprintf(stderr, "asktell:%.*s", (int)(size * count - 16), line + 16);
    return size * count;
}

/* The HTTP status, or 0 if the server stayed out of reach. */
static inline long asktell_perform_(asktell *opt) {
    const char *patience = getenv("ASKTELL_RETRY_SECONDS");
    time_t started = time(NULL);
    for (int pause_ms = 50;; pause_ms = pause_ms < 1000 ? 2 * pause_ms : pause_ms) {
        long status = 0;
        opt->length = 0;
        CURLcode code = curl_easy_perform(opt->curl);
        if (code == CURLE_OK) curl_easy_getinfo(opt->curl, CURLINFO_RESPONSE_CODE, &status);
        if (status && (status < 502 || status > 504)) return status;
        if (difftime(time(NULL), started) >= (patience ? atoi(patience) : 30)) {
            snprintf(opt->error, sizeof opt->error, "cannot reach %.500s: %s", opt->url,
                     curl_easy_strerror(code));
            return status;
        }
        CURLM *timer = curl_multi_init(); /* a sleep that is the same on every system */
        curl_multi_poll(timer, NULL, 0, pause_ms, NULL);
        curl_multi_cleanup(timer);
    }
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
    if (opt->length == 0) return asktell_fail_(opt, "the server's reply is empty");
    return status < 300 ? 0 : asktell_fail_(opt, opt->reply);
}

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

static inline int asktell_send_result_(asktell *opt, const char *route, long long id,
                                       double fitness, int changed) {
    char line[192];
    if (!opt) return -1;
    const char *hint = changed < 0 ? "" : changed ? " 1" : " 0";
    snprintf(line, sizeof line, "%lld %.17g%s%s%s", id, fitness, hint, opt->epoch, opt->time);
    asktell_swap_(line, *localeconv()->decimal_point, '.');
    opt->epoch[0] = opt->time[0] = '\0';
    return asktell_send_(opt, "POST", route, line);
}

/* Create the optimizer `name` from a JSON spec, or resume it. Close *handle even on failure. */
ASKTELL_API int asktell_open(asktell **handle, const char *url, const char *name,
                             const char *spec) {
    asktell *opt = *handle = (asktell *)calloc(1, sizeof(asktell));
    if (!opt) return -1;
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
    curl_easy_setopt(opt->curl, CURLOPT_TIMEOUT, 30L);
    curl_easy_setopt(opt->curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(opt->curl, CURLOPT_WRITEFUNCTION, asktell_on_body_);
    curl_easy_setopt(opt->curl, CURLOPT_WRITEDATA, opt);
    curl_easy_setopt(opt->curl, CURLOPT_HEADERFUNCTION, asktell_on_header_);
    return asktell_send_(opt, "PUT", "", spec);
}

/* The next point to evaluate. */
ASKTELL_API int asktell_ask(asktell *opt, long long *id, double *x, int dims) {
    return asktell_send_(opt, "POST", "/ask", "") ? -1 : asktell_read_point_(opt, id, x, dims);
}

/* Report a result. NAN is a failed evaluation. */
ASKTELL_API int asktell_tell(asktell *opt, long long id, double fitness, int changed) {
    return asktell_send_result_(opt, "/tell", id, fitness, changed);
}

/* Report the result of *id, and replace *id and x with the next point. */
ASKTELL_API int asktell_step(asktell *opt, long long *id, double *x, int dims, double fitness,
                             int changed) {
    if (asktell_send_result_(opt, "/step", *id, fitness, changed)) return -1;
    return asktell_read_point_(opt, id, x, dims);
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
    if (opt) snprintf(opt->epoch, sizeof opt->epoch, " epoch=%lld", epoch);
}

ASKTELL_API void asktell_with_time(asktell *opt, double when) {
    if (opt) snprintf(opt->time, sizeof opt->time, " time=%.17g", when);
}

ASKTELL_API const char *asktell_error(const asktell *opt) {
    return opt ? opt->error : "the optimizer is not open";
}

/* Free the handle. The optimizer stays on the server. */
ASKTELL_API void asktell_close(asktell *opt) {
    if (!opt) return;
    curl_easy_cleanup(opt->curl);
    free(opt->reply);
    free(opt);
}

#endif
