// After BuildPlan.sort, a task has at least as many tasks before it as it needs.

fun slots { this.first.*next }
fun tasks { slots.task }
fun edges[t] { t.dependants.*sibling }

pred wellFormed {
  no s: slots | s in s.^next
  null not in tasks
  all disj a, b: slots | a.task != b.task
  all t: tasks {
    edges[t].target in tasks
    no e: edges[t] | e in e.^sibling
    all disj a, b: edges[t] | a.target != b.target
    t.needs = #{ u: tasks | t in edges[u].target }
  }
}

requires wellFormed
ensures result implies all s: slots' | s.task'.needs <= #(slots' & ^next'.s)
