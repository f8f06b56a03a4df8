/* A loadable extension with one function, answer(), which gives 42.
 *
 * SQLite hands an extension a table of its routines, whose order never changes. Taking the two that are needed by
 * their places means that no header has to be installed. */
typedef void (*routine)(void);
enum { CREATE_FUNCTION = 45, RESULT_INT = 82, UTF8 = 1 };

static void (*result_int)(void *, int);

static void answer(void *context, int count, void **arguments) {
    result_int(context, 42);
}

int sqlite3_extension_init(void *db, char **error, const routine *api) {
    typedef int (*create)(void *, const char *, int, int, void *, void (*)(void *, int, void **), void *, void *);
    result_int = (void (*)(void *, int))api[RESULT_INT];
    return ((create)api[CREATE_FUNCTION])(db, "answer", 0, UTF8, 0, answer, 0, 0);
}
