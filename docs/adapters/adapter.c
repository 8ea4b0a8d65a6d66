/* Answers the requests of `regcov audit --command` in C, with no library:
 *
 *   cc -O2 -o adapter adapter.c -lm
 *   regcov audit reg_tyler --alpha 1 --p 1 --cases ordinary --command ./adapter
 *
 * A request's keys and ids hold no escapes, so a search for a key is parser enough.
 */
#define _POSIX_C_SOURCE 200809L
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef double complex number;

/* The lower Cholesky factor of r. Returns 0 if there is none. */
static int cholesky(int d, number r[d][d], number l[d][d]) {
    for (int i = 0; i < d; i++)
        for (int j = 0; j <= i; j++) {
            number sum = r[i][j];
            for (int k = 0; k < j; k++) sum -= l[i][k] * conj(l[j][k]);
            if (i == j && !(creal(sum) > 0)) return 0;
            l[i][j] = i == j ? sqrt(creal(sum)) : sum / l[j][j];
        }
    return 1;
}

/* Tyler's estimator of the rows of x. It stands in for your own code. */
static int tyler(int n, int d, number x[n][d], number r[d][d]) {
    number l[d][d], white[d], scatter[d][d];
    double last = INFINITY;
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) r[i][j] = i == j;
    for (int step = 0; step < 1000; step++) {
        if (!cholesky(d, r, l)) return 0;
        memset(r, 0, sizeof l);
        memset(scatter, 0, sizeof l);
        for (int s = 0; s < n; s++) {
            double tau = 0;
            for (int i = 0; i < d; i++) {
                white[i] = x[s][i];
                for (int k = 0; k < i; k++) white[i] -= l[i][k] * white[k];
                white[i] /= l[i][i];
                tau += creal(white[i] * conj(white[i]));
            }
            for (int i = 0; i < d; i++)
                for (int j = 0; j < d; j++) {
                    r[i][j] += x[s][i] * conj(x[s][j]) * (d / (n * tau));
                    scatter[i][j] += white[i] * conj(white[j]) * (d / (n * tau));
                }
        }
        /* At the solution the whitened scatter is the identity. Stop when it gets no closer. */
        double residual = 0;
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++) residual += cabs(scatter[i][j] - (i == j));
        if (residual < 1e-8 && residual >= last) break;
        last = residual;
    }
    return 1;
}

/* Read the list under `key` in the JSON object at `object`. A missing list leaves `out` alone. */
static void read_list(const char *object, const char *key, double *out, int count, int stride) {
    char *at = strstr(object, key);
    if (!at || at > strchr(object, '}')) return;
    at = strchr(at, '[');
    for (int k = 0; k < count; k++) out[k * stride] = strtod(at + 1, &at);
}

/* Seventeen digits read back exactly. As strings, they may be "nan" too. */
static void write_list(const char *key, const double *values, int count, int stride) {
    printf(", %s: [", key);
    for (int k = 0; k < count; k++) printf("%s\"%.17g\"", k ? ", " : "", values[k * stride]);
    printf("]");
}

static void answer(const char *request) {
    const char *samples = strstr(request, "\"samples\"");
    double shape[2] = {0, 0};
    if (samples) read_list(samples, "\"shape\"", shape, 2, 1);
    int n = shape[0], d = shape[1];
    number *x = calloc(n * d, sizeof *x), *r = calloc(d * d, sizeof *r);
    if (samples && x) {
        read_list(samples, "\"real\"", (double *)x, n * d, 2);
        read_list(samples, "\"imag\"", (double *)x + 1, n * d, 2);
    }
    if (samples && x && r && tyler(n, d, (void *)x, (void *)r)) { /* your code goes here */
        printf("\"result\": {\"shape\": [%d, %d]", d, d);
        write_list("\"real\"", (double *)r, d * d, 2);
        write_list("\"imag\"", (double *)r + 1, d * d, 2);
        printf("}");
    } else {
        printf("\"error\": \"no estimate\"");
    }
    free(x);
    free(r);
}

int main(void) {
    char *line = NULL, id[1000];
    size_t size = 0;
    while (getline(&line, &size, stdin) > 0) {
        const char *key = strstr(line, "\"id\"");
        if (!key || sscanf(key, "\"id\" : \"%999[^\"]", id) != 1) return 1;
        printf("{\"id\": \"%s\", ", id);
        answer(line);
        printf("}\n");
        fflush(stdout);
    }
    free(line);
    return 0;
}
