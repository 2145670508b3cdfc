import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Random;

/** Sends good SQL, wrong SQL, and seeded mutations of both. Usage: {@code SqlClient URL USER} */
public class SqlClient {
    private static final String[] STATEMENTS = {
        "CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(8), price DECIMAL(5,2), born DATE)",
        "CREATE INDEX by_name ON t (name)",
        "INSERT INTO t VALUES (1, 'tea', 2.50, DATE '2020-01-31'), (2, 'cake', 4.20, NULL)",
        "INSERT INTO t VALUES (1, 'again', 0, NULL)",
        "INSERT INTO t VALUES (3, 'far too long a name', 12345.678, DATE '2020-02-31')",
        "SELECT name, SUM(price) FROM t GROUP BY name HAVING COUNT(*) > 0 ORDER BY 2 DESC",
        "SELECT a.id / (b.id - 2) FROM t a LEFT JOIN t b ON a.id <> b.id",
        "SELECT CAST(name AS INT), SUBSTRING(name FROM -5 FOR 2147483647) FROM t",
        "SELECT 2147483647 + id, POWER(10, 400), MOD(id, 0), REPEAT(name, -1) FROM t",
        "SELECT * FROM t WHERE id IN (SELECT MAX(id) FROM t) OR name LIKE '%a_' ESCAPE 'xy'",
        "SELECT ARRAY[1, 2][5], EXTRACT(YEAR FROM born), REGEXP_REPLACE(name, '(', '$9') FROM t",
        "UPDATE t SET price = price * 1000 WHERE id = 2",
        "ALTER TABLE t ADD COLUMN extra BOOLEAN DEFAULT 'maybe'",
        "DELETE FROM missing",
        "SELEKT ((( 'unclosed",
        "INSERT INTO t (id, name, price) SELECT id + 10, UPPER(name), price / 2 FROM t",
        "CREATE VIEW cheap AS SELECT id, name FROM t WHERE price < 3",
        "SELECT c.name, t.born FROM cheap c JOIN t ON c.id = t.id ORDER BY c.name",
        "SELECT DISTINCT CASE WHEN born IS NULL THEN 'never' ELSE CAST(born AS VARCHAR(10)) END FROM t",
        "SELECT name FROM t UNION SELECT LOWER(name) || '!' FROM t EXCEPT SELECT name FROM cheap",
        "SELECT AVG(price), MIN(name), COUNT(DISTINCT id) FROM t WHERE id BETWEEN 1 AND 20",
        "UPDATE t SET name = TRIM(name), price = COALESCE(price, 0) + 1 WHERE name LIKE 't%'",
        "SELECT TABLE_NAME FROM INFORMATION_SCHEMA.TABLES",
        "DELETE FROM t WHERE EXISTS (SELECT * FROM cheap WHERE cheap.id = t.id)",
        "DROP VIEW IF EXISTS cheap",
        "DROP TABLE IF EXISTS t CASCADE",
    };

    public static void main(String[] args) throws SQLException {
        Random random = new Random(1);
        int refused = 0;
        int sent = 40 * STATEMENTS.length;
        try (Connection connection = DriverManager.getConnection(args[0], args[1], "")) {
            for (int i = 0; i < sent; i++) {
                StringBuilder sql = new StringBuilder(STATEMENTS[i % STATEMENTS.length]);
                if (i / STATEMENTS.length % 2 != 0) {
                    int at = random.nextInt(sql.length());
                    sql.replace(at, at + random.nextInt(4), String.valueOf("0(),'-* ".charAt(random.nextInt(8))));
                }
                try (Statement statement = connection.createStatement()) {
                    if (statement.execute(sql.toString())) {
                        for (ResultSet rows = statement.getResultSet(); rows.next(); ) {
                            rows.getString(1);
                        }
                    }
                } catch (SQLException e) {
                    refused++;
                }
            }
        }
        System.out.println(sent + " statements, " + refused + " refused");
    }
}
