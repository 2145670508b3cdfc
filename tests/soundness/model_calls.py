"""Programs that call each modelled method on sample arguments, and mark which way the result came out.

A mark is a caught `throw`. Every mark that a real JDK reaches, and every exception that it raises, must then be an
open site under `--caught`.
"""

import random

from rddsa._frontend.classfile.model import PUBLIC, SYNTHETIC
from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, class_name, java_name, parse_signature
from rddsa._libraries.models.library import TABLES

INTS = ["0", "1", "2", "3", "-1", "10", "97", "Integer.MIN_VALUE", "70000"]
REALS = ["0.0", "-0.0", "1.5", "-2.5", "Double.NaN", "1e30"]
TEXTS = ['"a"', '"b"', '""', '"12"', '" -7 "', '"a:b"', '":"', '"1.5"', '"true"', '"%d"', '"%s %s"', '"["', "null"]
THINGS = ['"a"', '"b"', '"c"', "1", "null", "new Thing()"]
LISTS = ['List.of("a", "b")', "List.of()", 'Arrays.asList("a", null)', 'new HashSet<>(List.of("c"))']
FUNCTIONS = "java.util.function."
ARGUMENTS = {
    **dict.fromkeys(["int", "long", "short", "byte", "char"], INTS),
    **dict.fromkeys(["float", "double"], REALS),
    **{f"{t}[]": [f"new {t}[] {{3, 1}}", f"new {t}[0]", "null"] for t in ["int", "long", "short", "byte", "char", "float", "double"]},
    **dict.fromkeys(["java.lang.String", "java.lang.CharSequence"], TEXTS),
    **{key: [*LISTS, "null"] for key in ["java.util.Collection", "java.lang.Iterable"]},
    "boolean": ["true", "false"],
    "boolean[]": ["new boolean[2]"],
    "java.lang.Object": THINGS,
    "java.lang.Object[]": ['new Object[] {1, "a"}', 'new String[] {"a", "a"}', "new Object[] {null}", "new Object[0]"],
    "java.lang.String[]": ["new String[0]", 'new String[] {"a"}'],
    "java.lang.CharSequence[]": ['new String[] {"a", null}'],
    "java.lang.Throwable": ["new Exception()", "null"],
    "java.lang.Runnable": ["() -> mark()", "null"],
    "java.util.Map": ['Map.of("a", "1")', "new HashMap<>()", "null"],
    "java.util.Properties": ["properties()", "null"],
    "java.util.Locale": ["Locale.ROOT"],
    "java.util.Comparator": ["(a, b) -> mark()", "null"],
    "java.util.stream.Collector": ["Collectors.toList()", "Collectors.toSet()", "Collectors.joining()"],
    "java.util.logging.Level": ["java.util.logging.Level.FINE", "null"],
    "java.util.concurrent.TimeUnit": ["TimeUnit.NANOSECONDS", "null"],
    "java.util.concurrent.Callable": ["() -> mark()", "null"],
    "java.nio.charset.Charset": ["java.nio.charset.StandardCharsets.UTF_8", "null"],
    "java.io.InputStream": ["new ByteArrayInputStream(new byte[3])"],
    "java.io.OutputStream": ["new ByteArrayOutputStream()", "null"],
    "java.io.Reader": ['new StringReader("a=1")', "null"],
    "java.io.Writer": ["new StringWriter()", "null"],
    "java.net.InetAddress": ["java.net.InetAddress.getLoopbackAddress()"],
    f"{FUNCTIONS}Supplier": ["() -> new Thing()", "() -> null", "null"],
    f"{FUNCTIONS}Consumer": ["a -> mark()", "null"],
    f"{FUNCTIONS}BiConsumer": ["(a, b) -> mark()", "null"],
    f"{FUNCTIONS}Predicate": ["a -> mark() > 0", "a -> mark() == 0", "null"],
    f"{FUNCTIONS}Function": ["a -> mark()", "a -> null", "null"],
    f"{FUNCTIONS}BiFunction": ["(a, b) -> mark()", "(a, b) -> null", "null"],
    f"{FUNCTIONS}UnaryOperator": ["a -> mark()"],
    **{key: ["a -> mark()"] for key in [f"{FUNCTIONS}{n}" for n in ("ToIntFunction", "ToLongFunction", "IntUnaryOperator", "LongUnaryOperator")]},
}  # fmt: skip

_FILLED = ["filled(new {0}())", "new {0}()"]
RECEIVERS = {
    "java.lang.String": TEXTS[:-1],
    "java.lang.StringBuilder": ['new StringBuilder("ab")', "new StringBuilder()"],
    "java.lang.Integer": ["Integer.valueOf(2)"],
    "java.lang.Double": ["Double.valueOf(1.5)"],
    "java.lang.Throwable": ["new Throwable()", 'new Throwable("a", new Exception())'],
    "java.util.Optional": ['Optional.of("a")', "Optional.empty()"],
    "java.util.Scanner": ['new Scanner(new FileInputStream("/dev/null"))', 'new Scanner(new FileInputStream("/proc/self/statm"))'],
    "java.util.Random": ["new Random(1)"],
    "java.util.List": [*LISTS[:3], 'Collections.unmodifiableList(filled(new ArrayList()))'],
    "java.util.Set": ['Set.of("a")', "mapped(new HashMap()).keySet()", "filled(ConcurrentHashMap.newKeySet())"],
    "java.util.Collection": ["mapped(new HashMap()).values()", "mapped(new TreeMap()).entrySet()"],
    "java.util.Iterator": ["filled(new ArrayList()).iterator()", "new ArrayList().iterator()", 'List.of("a").iterator()'],
    "java.util.Map": ['Map.of("a", "1")', 'Map.of("a", "1", "b", "2")'],
    "java.util.Properties": ["properties()", "new Properties(properties())"],
    **{f"java.util.{n}": _FILLED for n in ["ArrayList", "LinkedList", "ArrayDeque", "HashSet", "LinkedHashSet", "TreeSet"]},
    **{f"java.util.concurrent.{n}": _FILLED for n in ["CopyOnWriteArrayList", "ConcurrentLinkedQueue"]},
    "java.util.concurrent.LinkedBlockingQueue": ["filled(new LinkedBlockingQueue())"],
    "java.util.concurrent.ArrayBlockingQueue": ["filled(new ArrayBlockingQueue(4))"],
    **{f"java.util.{n}": ["mapped(new {0}())", "new {0}()"] for n in ["HashMap", "LinkedHashMap", "TreeMap", "concurrent.ConcurrentHashMap"]},
    "java.util.stream.Stream": ["filled(new ArrayList()).stream()", 'List.of("a", "b").stream().filter(a -> mark() > 0)'],
    **{f"java.util.concurrent.atomic.Atomic{n}": ["new {0}()"] for n in ["Integer", "Long", "Boolean", "Reference"]},
    "java.util.concurrent.atomic.LongAdder": ["new {0}()"],
    "java.util.concurrent.locks.ReentrantLock": ["new {0}()"],
    "java.util.concurrent.locks.Condition": ["new java.util.concurrent.locks.ReentrantLock().newCondition()"],
    "java.util.concurrent.CountDownLatch": ["new {0}(0)"],
    "java.util.concurrent.Semaphore": ["new {0}(5)"],
    "java.util.concurrent.TimeUnit": ["TimeUnit.NANOSECONDS"],
    "java.util.concurrent.ExecutorService": ["Executors.newFixedThreadPool(1)", "closed(Executors.newCachedThreadPool())"],
    "java.util.concurrent.Future": ["Executors.newFixedThreadPool(1).submit(() -> 1)"],
    "java.util.logging.Logger": ['{0}.getLogger("a")'],
    "java.nio.ByteBuffer": ["{0}.allocate(5)", "{0}.wrap(new byte[1])", "{0}.allocate(9).putInt(1).flip()"],
    "java.nio.file.Path": ['{0}.of("a")'],
    "java.io.BufferedReader": ['new {0}(new StringReader("ab"))', 'new {0}(new StringReader(""))'],
    "java.io.PrintWriter": ["new {0}(new StringWriter())"],
    "java.io.PrintStream": ["new {0}(new ByteArrayOutputStream())"],
    "java.io.DataOutputStream": ["new {0}(new ByteArrayOutputStream())"],
    "java.io.ByteArrayOutputStream": ["new {0}()"],
    "java.io.DataInputStream": ['new {0}(new FileInputStream("/dev/null"))', 'new {0}(new FileInputStream("/dev/urandom"))'],
    "java.net.InetSocketAddress": ["new {0}(80)"],
    "java.io.ByteArrayInputStream": ["new {0}(new byte[3])", "new {0}(new byte[3], 2, -1)"],
    "java.util.StringTokenizer": ['new {0}("a b")', 'new {0}("a")', 'new {0}("a", null)'],
    **{f"java.util.{n}": _FILLED for n in ["Stack", "PriorityQueue", "concurrent.CopyOnWriteArraySet"]},
    "java.util.Hashtable": ["mapped(new {0}())", "new {0}()"],
    "java.util.GregorianCalendar": ["new {0}()"],
    "java.util.regex.Matcher": ['java.util.regex.Pattern.compile("(a)|(b)").matcher("ab")'],
    "java.util.concurrent.atomic.AtomicIntegerArray": ["new {0}(2)"],
}  # fmt: skip
STATIC_OWNERS = [
    *(f"java.lang.{n}" for n in ["Math", "Long", "Short", "Byte", "Float", "Boolean", "Character"]),
    *(f"java.util.{n}" for n in ["Objects", "Arrays"]),
    *(f"java.net.{n}" for n in ["URLDecoder", "URLEncoder"]),
]
# Not safe to call at random: these make files, look up names, sleep for long or read without end.
LEFT_OUT = {
    ("java.io.PrintWriter", "<init>"), ("java.io.PrintStream", "<init>"), ("java.net.InetSocketAddress", "<init>"),
    ("java.net.InetSocketAddress", "getHostName"), ("java.io.DataInputStream", "transferTo"),
    ("java.io.DataInputStream", "readAllBytes"), ("java.io.DataInputStream", "readLine"),
}  # fmt: skip

MARK = "try { throw new Mark(); } catch (Mark m) { m.printStackTrace(); }"
PROGRAM = """\
import java.io.*; import java.util.*; import java.util.concurrent.*; import java.util.stream.*;
public class {name} {{
static class Mark extends RuntimeException {{}}
static final class Thing {{
public String toString() {{ {mark} return "thing"; }}
public int hashCode() {{ {mark} return 97; }}
public boolean equals(Object other) {{ {mark} return false; }}
}}
static int mark() {{ {mark} return 1; }}
static <T extends Collection> T filled(T c) {{ c.add("a"); c.add("b"); return c; }}
static <T extends Map> T mapped(T m) {{ m.put("a", "1"); m.put("b", "2"); return m; }}
static Properties properties() {{ return mapped(new Properties()); }}
static ExecutorService closed(ExecutorService pool) {{ pool.shutdown(); return pool; }}
{members}
public static void main(String[] args) throws Exception {{
{set_up}
System.out.println("READY"); System.in.read();
{calls}
}}
}}
"""


def source_type(descriptor):
    return PRIMITIVE_NAMES.get(descriptor) or java_name(class_name(descriptor)).replace("$", ".")


def modelled_calls(hierarchy):
    """Each public method of the sample classes that some table has an entry for, and that we have arguments for."""
    for owner in [*RECEIVERS, *STATIC_OWNERS]:
        name, seen = owner.replace(".", "/"), set()
        parents = [*hierarchy.superclasses(name), *map(hierarchy.get, sorted(hierarchy.supertypes(name)))]
        related = [
            t for t in TABLES if any(hierarchy.is_in_jdk(c) and hierarchy.may_overlap(c, name) for c in t.classes)
        ]
        for method in (method for parent in parents for method in parent.methods.values()):
            types = tuple(map(source_type, parse_signature(method.ref.descriptor).parameters))
            is_own = method.ref.owner == name
            needs_receiver = not method.is_static and method.ref.name != "<init>"
            if (
                method.access & PUBLIC
                and not method.access & SYNTHETIC
                and (method.ref.name, types) not in seen
                and (owner in RECEIVERS if needs_receiver else is_own)
                and method.ref.owner not in ("java/lang/Object", "java/lang/Comparable")
                and (owner, method.ref.name) not in LEFT_OUT
                and all(each in ARGUMENTS for each in types)
                and any(table.key_for(method) for table in related)
            ):
                seen.add((method.ref.name, types))
                yield owner, method, types


def outcomes(value, descriptor):
    if descriptor == "Z":
        return [value, f"!{value}"]
    if descriptor in "FD":
        return [f"{value} != {value}", f"{value} < 0", f"{value} == 0", f"{value} >= 1", f"{value} > 0 && {value} < 1"]
    if descriptor in "BCSIJ":
        return [f"{value} < -1", *(f"{value} == {n}" for n in (-1, 0, 1, 2, 3)), f"{value} > 3"]
    length = f"{value}.length" if descriptor[0] == "[" else f"{value}.length()" if "/String;" in descriptor else None
    sized = [f"{value} != null && {length} {test}" for test in ("== 0", "== 1", "> 1")] if length else []
    return [f"{value} == null", f"{value} instanceof Object", *sized]


def program(name, calls):
    """Every call is made twice on one receiver, so that the second sees what the first did."""
    chooser, members, set_up, invocations = random.Random(name), [], [], []
    for number, (owner, method, types) in enumerate(calls):
        is_constructor, result = method.ref.name == "<init>", parse_signature(method.ref.descriptor).result
        subject = f"new {owner}" if is_constructor else f"{owner}.{method.ref.name}"
        after = []
        if not method.is_static and not is_constructor:
            members.append(f"static {owner} r{number};")
            set_up.append(f"r{number} = {chooser.choice(RECEIVERS[owner]).replace('{0}', owner)};")
            subject = f"r{number}.{method.ref.name}"
            if any(part in owner for part in ("List", "Set", "Map", "Queue", "Deque", "Collection")):
                after = [f"int n = r{number}.size();", *(f"if ({test}) {MARK}" for test in outcomes("n", "I")[2:])]
        members.append(f"static void call{number}() {{")
        for _ in range(2):
            arguments = ", ".join(f"({each}) ({chooser.choice(ARGUMENTS[each])})" for each in types)
            declared = (
                ""
                if result == "V"
                else f"{source_type(result) if result[0] != 'L' or 'String;' in result else 'Object'} v = "
            )
            members += ["try {", f"{declared}{subject}({arguments});", MARK]
            members += [f"if ({test}) {MARK}" for test in ([] if result == "V" else outcomes("v", result))]
            members += [*after, "} catch (Throwable e) { e.printStackTrace();", MARK, "}"]
        members.append("}")
        invocations.append(f"call{number}();")
    parts = {"members": members, "set_up": set_up, "calls": invocations}
    return PROGRAM.format(name=name, mark=MARK, **{key: "\n".join(lines) for key, lines in parts.items()})
