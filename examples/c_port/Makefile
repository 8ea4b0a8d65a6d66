CFLAGS = -std=c99 -O3 -fcx-limited-range -Wall -Wextra

all: tyler_float.so tyler_double.so

tyler_%.so: tyler.c
	$(CC) $(CFLAGS) -DREAL=$* -shared -fPIC $< -o $@ -lm
