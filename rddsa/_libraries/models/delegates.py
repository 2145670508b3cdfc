"""The JDK objects that wrap another object and pass their calls on to it."""

from rddsa._frontend.classfile.names import FieldRef

DELEGATES = {
    FieldRef(f"java/{owner}", name, f"L{type_};")
    for owner, name, type_ in [
        ("io/FilterInputStream", "in", "java/io/InputStream"),
        ("io/FilterOutputStream", "out", "java/io/OutputStream"),
        ("util/Scanner", "source", "java/lang/Readable"),
        ("io/BufferedReader", "in", "java/io/Reader"),
        ("io/BufferedWriter", "out", "java/io/Writer"),
        ("io/PrintWriter", "out", "java/io/Writer"),
        ("io/InputStreamReader", "sd", "sun/nio/cs/StreamDecoder"),
        ("io/OutputStreamWriter", "se", "sun/nio/cs/StreamEncoder"),
    ]
} | {
    FieldRef("sun/nio/cs/StreamDecoder", "in", "Ljava/io/InputStream;"),
    FieldRef("sun/nio/cs/StreamDecoder", "ch", "Ljava/nio/channels/ReadableByteChannel;"),
    FieldRef("sun/nio/cs/StreamEncoder", "out", "Ljava/io/OutputStream;"),
    FieldRef("sun/nio/cs/StreamEncoder", "ch", "Ljava/nio/channels/WritableByteChannel;"),
}
"""The real fields through which a JDK object passes calls on to another object. Not every JDK has them all."""
