/* The analyst's plans: for a range of a method's bytecode, which locals are live and of which type. */
#include "agent.h"

#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 1024, MAX_PLANS = 100000 };

typedef struct Plan {
    struct Plan *next;
    jlocation from, to;
    const char *slots; /* one type letter per slot, '.' for a slot to leave alone */
    char method[];
} Plan;

static Plan *plans[BUCKETS];
static size_t plan_count;

static Plan **bucket_of(const char *method) {
    unsigned hash = 0;
    while (*method) hash = hash * 31 + (unsigned char)*method++;
    return &plans[hash % BUCKETS];
}

/* `method` is the class signature, name and descriptor in a row; the plan holds for from <= position < to. */
void add_plan(const char *method, int from, int to, const char *types) {
    Plan *plan = plan_count < MAX_PLANS ? malloc(sizeof *plan + strlen(method) + strlen(types) + 2) : NULL;
    if (!plan) return;
    Plan **bucket = bucket_of(method);
    *plan = (Plan){.next = *bucket, .from = from, .to = to};
    plan->slots = strcpy(stpcpy(plan->method, method) + 1, types);
    *bucket = plan;
    plan_count++;
}

const char *planned_slots(const Class *class, const jvmtiFrameInfo *frame) {
    char *name = NULL, *descriptor = NULL, *method = NULL;
    const Plan *plan = NULL;
    if (!(*jvmti)->GetMethodName(jvmti, frame->method, &name, &descriptor, NULL)
        && asprintf(&method, "%s%s%s", class->signature, name, descriptor) >= 0) {
        plan = *bucket_of(method);
        while (plan && (frame->location < plan->from || frame->location >= plan->to || strcmp(plan->method, method)))
            plan = plan->next;
        free(method);
    }
    release(name), release(descriptor);
    return plan ? plan->slots : "";
}

void forget_plans(void) {
    for (Plan **bucket = plans; bucket < plans + BUCKETS; bucket++)
        for (Plan *plan; (plan = *bucket); free(plan)) *bucket = plan->next;
    plan_count = 0;
}
