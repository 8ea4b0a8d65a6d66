/* Culan and Adnet's regularised Tyler estimator, with trimming, in C99.
 *
 * `make` builds it twice, with REAL as float and as double. All arithmetic is in REAL: tgmath.h
 * picks each function by its argument's type. Real samples are stored as complex numbers too.
 *
 * The estimate R is held as its Cholesky factor L. Under a jammer of 60 dB, the entries of R round
 * away the noise floor in float, while those of L keep four digits of it.
 */
#include <float.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>

typedef REAL real;
typedef REAL complex scalar;

enum { MAX_D = 64, MAX_STEPS = 20000, MAX_SWEEPS = 30, MAX_HALVINGS = 10, PATIENCE = 10 };
enum { OK, BAD_ARGUMENT, BAD_PRIOR, TOO_FEW_SAMPLES, NOT_CONVERGED, NO_MEMORY };

#define EPSILON (sizeof(real) == sizeof(float) ? (real)FLT_EPSILON : (real)DBL_EPSILON)

typedef scalar Matrix[MAX_D][MAX_D];

typedef struct {
    const scalar *x;
    real length; /* sqrt(tau), the length of the whitened sample */
} Sample;

typedef struct {
    int d, n, m;            /* channels, nonzero samples, kept samples */
    int is_complex;         /* the field, which changes w and anscm */
    real w;                 /* the weight of the data */
    Sample *samples;        /* the kept ones come first */
    Matrix factor;          /* L */
    Matrix prior_columns;   /* each row is a column of the prior's Cholesky factor */
    Matrix rotation;        /* the Jacobi rotations so far, from which the next step starts */
    Matrix axes;            /* each row is an eigenvector of the whitened prior */
    real mu[MAX_D];         /* the eigenvalues of its anscm */
    real prior_cost;
    Matrix residual;        /* S - I, with S the whitened right-hand side of the equation */
    Matrix previous, a, b, c; /* scratch */
} State;

/* ---- Linear algebra ---- */

static real square(scalar z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

static real sum_of_squares(int d, const scalar *x)
{
    real sum = 0;
    for (int i = 0; i < d; i++) sum += square(x[i]);
    return sum;
}

static real frobenius(int d, Matrix a)
{
    real sum = 0;
    for (int i = 0; i < d; i++) sum += sum_of_squares(d, a[i]);
    return sqrt(sum);
}

/* Scale x to length 1 and return its old length, without overflow or underflow. */
static real normalize(int d, scalar *x)
{
    real size = 0;
    for (int i = 0; i < d; i++) size = fmax(size, fmax(fabs(creal(x[i])), fabs(cimag(x[i]))));
    for (int i = 0; i < d; i++) x[i] /= size;
    real length = sqrt(sum_of_squares(d, x));
    for (int i = 0; i < d; i++) x[i] /= length;
    return size * length;
}

static void set_diagonal(int d, Matrix a, real value)
{
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) a[i][j] = i == j ? value : 0;
}

/* a += weight x x^H */
static void add_outer(int d, Matrix a, real weight, const scalar *x)
{
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) a[i][j] += weight * x[i] * conj(x[j]);
}

static void multiply(int d, Matrix a, Matrix b, Matrix product)
{
    set_diagonal(d, product, 0);
    for (int i = 0; i < d; i++)
        for (int k = 0; k < d; k++)
            for (int j = 0; j < d; j++) product[i][j] += a[i][k] * b[k][j];
}

/* Overwrite a with its lower Cholesky factor. Return 0 if it is not positive definite. */
static int cholesky(int d, Matrix a)
{
    for (int i = 0; i < d; i++) {
        for (int j = 0; j <= i; j++) {
            scalar rest = a[i][j];
            for (int k = 0; k < j; k++) rest -= a[i][k] * conj(a[j][k]);
            a[i][j] = j < i ? rest / creal(a[j][j]) : sqrt(creal(rest));
        }
        if (!(creal(a[i][i]) > 0)) return 0;
        for (int j = i + 1; j < d; j++) a[i][j] = 0;
    }
    return 1;
}

/* y = L^-1 x */
static void whiten(State *s, const scalar *x, scalar *y)
{
    for (int i = 0; i < s->d; i++) {
        scalar rest = x[i];
        for (int k = 0; k < i; k++) rest -= s->factor[i][k] * y[k];
        y[i] = rest / creal(s->factor[i][i]);
    }
}

static void rotate(int d, scalar *x, scalar *y, real cosine, scalar sine)
{
    for (int k = 0; k < d; k++) {
        scalar first = x[k];
        x[k] = cosine * first - conj(sine) * y[k];
        y[k] = sine * first + cosine * y[k];
    }
}

/* One-sided Jacobi: rotate the rows of a until they are orthogonal, and those of `along` too. */
static void orthogonalize(int d, Matrix a, Matrix along)
{
    for (int sweep = 0, rotated = 1; rotated && sweep < MAX_SWEEPS; sweep++) {
        rotated = 0;
        for (int i = 0; i < d; i++)
            for (int j = 0; j < i; j++) {
                real first = 0, second = 0;
                scalar inner = 0;
                for (int k = 0; k < d; k++) {
                    first += square(a[i][k]);
                    second += square(a[j][k]);
                    inner += conj(a[i][k]) * a[j][k];
                }
                real size = fabs(inner);
                if (!(size > 4 * EPSILON * sqrt(first) * sqrt(second))) continue;
                real angle = atan(2 * size / (second - first)) / 2;
                real cosine = cos(angle);
                scalar sine = sin(angle) * (inner / size);
                rotate(d, a[i], a[j], cosine, sine);
                rotate(d, along[i], along[j], cosine, sine);
                rotated = 1;
            }
    }
}

/* ---- The estimator's equation ---- */

/* With lambda the whitened prior's eigenvalues, and a = 1 (complex) or 1/2 (real),
 *     mu_i = a * integral of lambda_i / (1 + lambda_i t) / prod_k (1 + lambda_k t)^a dt,
 * here by the trapezoid rule in log t.
 * The paper's closed form would cancel where eigenvalues cluster, as they do at a small alpha. */
static void update_anscm(State *s)
{
    int d = s->d;
    real lambda[MAX_D], largest = 0, spacing = (real)1 / 4, a = s->is_complex ? 1 : (real)1 / 2;

    for (int i = 0; i < d; i++) whiten(s, s->prior_columns[i], s->a[i]);
    multiply(d, s->rotation, s->a, s->axes);
    orthogonalize(d, s->axes, s->rotation);
    for (int i = 0; i < d; i++) {
        lambda[i] = normalize(d, s->axes[i]);
        largest = fmax(largest, lambda[i]);
    }
    for (int i = 0; i < d; i++) {
        lambda[i] = square(lambda[i] / largest);
        s->mu[i] = 0;
    }

    s->prior_cost = 2 * log(largest); /* up to a constant */
    real negligible = EPSILON / 100, density = spacing;
    for (real log_t = floor(log(negligible)); density > negligible; log_t += spacing) {
        real t = exp(log_t), product = 1;
        for (int k = 0; k < d; k++) product *= 1 + lambda[k] * t;
        density = spacing / pow(product, a);
        for (int i = 0; i < d; i++) s->mu[i] += a * density * lambda[i] * t / (1 + lambda[i] * t);
        s->prior_cost -= density;
    }
}

/* Bring everything that depends on L up to date. */
static void update(State *s)
{
    scalar y[MAX_D];
    for (int k = 0; k < s->n; k++) {
        whiten(s, s->samples[k].x, y);
        s->samples[k].length = normalize(s->d, y);
    }
    if (s->w < 1) update_anscm(s);
}

/* The smallest tau first, and of equal ones the earliest row. */
static int by_tau(const void *left, const void *right)
{
    const Sample *a = left, *b = right;
    if (a->length != b->length) return a->length < b->length ? -1 : 1;
    return (a->x > b->x) - (a->x < b->x);
}

/* The negative log likelihood of the kept samples and the prior, at a fixed det R. */
static real cost(State *s)
{
    real data = 0;
    for (int k = 0; k < s->m; k++) data += 2 * log(s->samples[k].length);
    return s->w * data / s->m + (1 - s->w) * s->prior_cost;
}

/* Form S - I, where S = d [(1 - w) anscm + w mean(y y^H / tau)], and return its norm. */
static real update_residual(State *s)
{
    int d = s->d;
    scalar y[MAX_D];
    set_diagonal(d, s->residual, 0);
    for (int k = 0; k < s->m; k++) {
        whiten(s, s->samples[k].x, y);
        normalize(d, y);
        add_outer(d, s->residual, d * s->w / s->m, y);
    }
    for (int i = 0; i < d; i++) add_outer(d, s->residual, d * (1 - s->w) * s->mu[i], s->axes[i]);

    /* S has trace d. Taking off its mean diagonal keeps rounding from moving the scale of R. */
    real trace = 0;
    for (int i = 0; i < d; i++) trace += creal(s->residual[i][i]);
    for (int i = 0; i < d; i++) s->residual[i][i] = creal(s->residual[i][i]) - trace / d;
    return frobenius(d, s->residual);
}

/* ---- The iteration ---- */

static real spectral_norm_of_residual(State *s)
{
    real largest = 0;
    memcpy(s->a, s->residual, sizeof(Matrix));
    set_diagonal(s->d, s->b, 1);
    orthogonalize(s->d, s->a, s->b);
    for (int i = 0; i < s->d; i++) largest = fmax(largest, sum_of_squares(s->d, s->a[i]));
    return sqrt(largest);
}

/* R = L exp(t (S - I)) L^H from the previous L. No eigenvalue of S - I is below -1, so the
 * exponential's series does not cancel. Return 0 on a breakdown. */
static int move(State *s, real t)
{
    int d = s->d;
    scalar(*sum)[MAX_D] = s->a, (*term)[MAX_D] = s->b, (*next)[MAX_D] = s->c;
    set_diagonal(d, sum, 1);
    set_diagonal(d, term, 1);
    for (int k = 1; frobenius(d, term) > sqrt(EPSILON); k++) {
        multiply(d, term, s->residual, next);
        for (int i = 0; i < d; i++)
            for (int j = 0; j < d; j++) {
                term[i][j] = next[i][j] * (t / k);
                sum[i][j] += term[i][j];
            }
    }
    if (!cholesky(d, sum)) return 0;
    multiply(d, s->previous, sum, s->factor);
    update(s);
    return 1;
}

/* The paper's step, shortened until the cost falls by a tenth of what its slope predicts.
 * A residual of norm 2 or less always passes that test, so it is spared the cost's rounding. */
static int guarded_step(State *s, real norm)
{
    real before = cost(s), t = norm > 8 ? fmin((real)1, 8 / spectral_norm_of_residual(s)) : 1;
    memcpy(s->previous, s->factor, sizeof(Matrix));
    for (int halving = 0; halving < MAX_HALVINGS; halving++, t /= 2) {
        if (!move(s, t)) return 0;
        if (norm <= 2 || before - cost(s) >= t * norm * norm / (10 * s->d)) return 1;
    }
    return 0;
}

/* Go on until the residual is at the level of rounding. A jammer raises that level, so also stop
 * when a small residual no longer falls. */
static int iterate(State *s)
{
    real tolerance = 2 * s->d * EPSILON, best = INFINITY;
    int stalls = 0;
    update(s);
    for (int step = 0; step < MAX_STEPS; step++) {
        if (s->m < s->n) qsort(s->samples, s->n, sizeof(Sample), by_tau);
        real norm = update_residual(s);
        if (!isfinite(norm)) break;
        if (norm < best || norm > 4 * best) { /* a jump means that other rows are kept now */
            best = norm;
            stalls = 0;
        } else {
            stalls++;
        }
        if (norm <= tolerance || (stalls >= PATIENCE && norm < 100 * sqrt(EPSILON))) return OK;
        if (!guarded_step(s, norm)) break;
    }
    return NOT_CONVERGED;
}

static int start(State *s, int rows, const scalar *samples, const scalar *prior, real alpha, real p)
{
    int d = s->d;
    for (int k = 0; k < rows; k++) { /* a zero row has no direction */
        const scalar *x = samples + (size_t)k * d;
        int i = 0;
        while (i < d && x[i] == 0) i++;
        if (i < d) s->samples[s->n++].x = x;
    }
    if (s->n == 0) return TOO_FEW_SAMPLES;
    while ((real)s->m / s->n < p) s->m++;

    s->w = s->is_complex ? alpha * (d - 1) / (d - (1 + alpha) / 2) : alpha;
    if (d == 1) s->w = 0; /* the answer is 1, whatever the data */
    if (s->m <= d && s->w * d >= s->m) return TOO_FEW_SAMPLES;

    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++)
            s->factor[i][j] = (prior[i * d + j] + conj(prior[j * d + i])) / 2;
    if (!cholesky(d, s->factor)) return BAD_PRIOR;
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) s->prior_columns[j][i] = s->factor[i][j];
    set_diagonal(d, s->rotation, 1);
    return OK;
}

static void write_answers(State *s, scalar *matrix, scalar *whitener)
{
    int d = s->d;
    real scale = sqrt((real)d) / frobenius(d, s->factor);
    for (int i = 0; i < d; i++)
        for (int j = 0; j < d; j++) s->factor[i][j] *= scale;

    for (int i = 0; i < d; i++)
        for (int j = d - 1; j >= 0; j--) {
            /* The jammers are in the first columns of L: add them last, to round least. */
            scalar entry = 0, rest = i == j;
            for (int k = d - 1; k >= 0; k--) entry += s->factor[i][k] * conj(s->factor[j][k]);
            matrix[i * d + j] = entry;

            for (int k = j + 1; k < d; k++) rest -= whitener[i * d + k] * s->factor[k][j];
            whitener[i * d + j] = rest / creal(s->factor[j][j]);
        }
}

/* samples is rows x d, one sample a row; the other arrays are d x d. All are stored row by row.
 * On OK, matrix holds R with trace d, and whitener a lower triangular V with V^H V = R^-1. */
int reg_tyler(int rows, int d, int is_complex, const scalar *samples, const scalar *prior,
              real alpha, real p, scalar *matrix, scalar *whitener)
{
    if (rows < 1 || d < 1 || d > MAX_D || !(alpha >= 0 && alpha <= 1 && p > 0 && p <= 1))
        return BAD_ARGUMENT;
    State *s = calloc(1, sizeof(State));
    Sample *list = calloc(rows, sizeof(Sample));
    int status = NO_MEMORY;
    if (s && list) {
        s->d = d;
        s->is_complex = is_complex;
        s->samples = list;
        status = start(s, rows, samples, prior, alpha, p);
    }
    if (status == OK) status = iterate(s);
    if (status == OK) write_answers(s, matrix, whitener);
    free(list);
    free(s);
    return status;
}
