"""The parts of the JDK that reach code or fields by name. A call to one is a blind spot unless it is resolved."""

from rddsa._frontend.classfile.names import MethodRef, java_name

_TAME = (
    "java/io/", "java/lang/", "java/math/", "java/net/", "java/nio/", "java/security/", "java/sql/", "java/text/",
    "java/time/", "java/util/", "javax/crypto/", "javax/net/", "javax/security/auth/x500/", "javax/sql/",
    "javax/transaction/", "com/sun/net/httpserver/", "jdk/internal/", "org/w3c/dom/", "sun/net/", "sun/nio/",
    "sun/security/", "sun/util/",
)  # fmt: skip
"""These reach application code through objects that they were given. Any other package may do more.

They also make the classes that their configuration names, which `configuration.py` finds.
"""

_FIELD_WRITERS = (
    "java/lang/reflect/Field.set", "java/lang/invoke/VarHandle.",
    *(f"java/util/concurrent/atomic/Atomic{kind}FieldUpdater" for kind in ("Integer", "Long", "Reference")),
)  # fmt: skip
_NOT_TAME = (
    *_FIELD_WRITERS, "java/io/ObjectInput.readObject", "java/io/ObjectInputStream.read",
    "java/io/ObjectInputStream.default", "java/io/ObjectOutput.writeObject", "java/io/ObjectOutputStream.writeO",
    "java/io/ObjectOutputStream.writeU", "java/io/ObjectOutputStream.default", "java/io/ObjectStreamClass",
    "java/io/ObjectOutputStream.writeFields",
    "java/lang/Class.forName", "java/lang/Class.newInstance", "java/lang/ClassLoader.define",
    "java/lang/ClassLoader.set", "java/lang/ClassLoader.clear", "java/lang/ModuleLayer", "java/lang/Runtime.load",
    "java/lang/System.load", "java/lang/Thread.stop", "java/lang/ThreadGroup.stop", "java/lang/constant/",
    "java/lang/foreign/", "java/lang/instrument/", "java/lang/invoke/Constant", "java/lang/invoke/LambdaMetafactory",
    "java/lang/invoke/MethodHandle.invoke", "java/lang/invoke/MethodHandleProxies",
    "java/lang/invoke/MethodHandles$Lookup.define", "java/lang/invoke/MethodHandles$Lookup.ensure",
    "java/lang/invoke/MethodHandles$Lookup.findStaticVar", "java/lang/invoke/MethodHandles$Lookup.unreflectVar",
    "java/lang/management/ManagementFactory.getPlatformMBeanServer", "java/lang/reflect/Constructor.newInstance",
    "java/lang/reflect/InvocationHandler.invokeDefault", "java/lang/reflect/Method.invoke",
    "java/lang/reflect/Proxy.newProxy", "java/lang/reflect/Proxy.getProxy",
    "java/security/AccessController.checkPermission", "java/security/Policy.", "java/security/SecureClassLoader.define",
    "java/security/Provider$Service.newInstance", "java/security/SignedObject.<init>",
    "java/security/SignedObject.getObject", "java/security/IdentityScope.getSystemScope", "java/sql/DriverManager",
    "java/util/ResourceBundle.getBundle", "java/util/ResourceBundle$Control.newBundle", "java/util/ServiceLoader",
    "java/util/logging/LogManager.read", "java/util/logging/LogManager.update", "java/util/prefs/",
    "java/util/spi/AbstractResourceBundleProvider", "java/util/spi/ToolProvider.run",
    "javax/crypto/SealedObject.<init>", "javax/crypto/SealedObject.getObject", "javax/sql/rowset/",
    "jdk/internal/access/", "jdk/internal/foreign/", "jdk/internal/misc/Unsafe.put", "jdk/internal/misc/Unsafe.getAnd",
    "jdk/internal/misc/Unsafe.compareAnd", "jdk/internal/misc/Unsafe.weakCompareAnd", "jdk/internal/misc/Unsafe.define",
    "jdk/internal/misc/Unsafe.allocateInstance", "jdk/internal/misc/Unsafe.ensure", "jdk/internal/reflect/",
    "org/w3c/dom/bootstrap/",
)  # fmt: skip
_STRING = "Ljava/lang/String;"
_BUNDLE_NAME_AT = {
    f"java/util/ResourceBundle.getBundle({_STRING})": 0,
    f"java/util/ResourceBundle.getBundle({_STRING}Ljava/util/Locale;)": 0,
    f"java/util/logging/Level.<init>({_STRING}I{_STRING})": 3,
    f"java/util/logging/Logger.<init>({_STRING * 2})": 2,
    f"java/util/logging/Logger.getAnonymousLogger({_STRING})": 0,
    f"java/util/logging/Logger.getLogger({_STRING * 2})": 1,
    f"java/util/logging/Logger.logrb(Ljava/util/logging/Level;{_STRING * 4}": 4,
}
_ASKING_OTHER_LOADERS = {
    "java/nio/file/FileSystems.newFileSystem": "java/nio/file/spi/FileSystemProvider",
    "java/time/chrono/Chronology.of": "java/time/chrono/Chronology",
    "java/time/chrono/Chronology.getAvailable": "java/time/chrono/Chronology",
    "java/util/random/RandomGenerator.of": "java/util/random/RandomGenerator",
    "java/util/random/RandomGenerator.getDefault": "java/util/random/RandomGenerator",
    "java/util/random/RandomGeneratorFactory.": "java/util/random/RandomGenerator",
}
_FIELD_READERS = {f"get{kind}" for kind in ("", "Boolean", "Byte", "Char", "Short", "Int", "Long", "Float", "Double")}


def writes_fields(method: MethodRef) -> bool:
    """Whether writing a field is all that it can do by name. `Field`'s methods may initialise a class too."""
    return f"{method.owner}.{method.name}".startswith(_FIELD_WRITERS[1:])


def bundle_name_position(method: MethodRef) -> int | None:
    """Which argument names a resource bundle that the method loads. A receiver counts as the first."""
    path = f"{method.owner}.{method.name}{method.descriptor}"
    return next((position for start, position in _BUNDLE_NAME_AT.items() if path.startswith(start)), None)


def service_of_other_loaders(method: MethodRef) -> str | None:
    """The service that the method looks for through the context class loader, or one that it is given."""
    path = f"{method.owner}.{method.name}"
    return next((service for start, service in _ASKING_OTHER_LOADERS.items() if path.startswith(start)), None)


def is_looked_up_by_jdk(service: str) -> bool:
    """Whether a call that is no blind spot may load the service's providers. Only `DriverManager` loads drivers."""
    return service.startswith(_TAME) and service != "java/sql/Driver"


def reflective_call(method: MethodRef) -> str | None:
    """Why the method is a blind spot, if it is."""
    path = f"{method.owner}.{method.name}"
    reads_field = method.owner == "java/lang/reflect/Field" and method.name in _FIELD_READERS
    is_by_name = path.startswith(_NOT_TAME) or reads_field or bundle_name_position(method) is not None
    is_tame = path.startswith(_TAME) and not is_by_name
    if is_tame or method.name in ("setAccessible", "newUpdater") or method.owner.endswith("Exception"):
        return None
    if not path.startswith(_TAME):
        return f"{java_name('/'.join(method.owner.split('/')[:-1][:2]))} may run or change code that it finds by name"
    return f"{method} may {'write a field' if writes_fields(method) else 'run or change code'} that it finds by name"
