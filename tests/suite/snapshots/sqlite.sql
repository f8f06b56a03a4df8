SELECT (CAST("a" AS REAL) / ?) AS "column1", ("a" / ?) AS "column2", ("a" % ?) AS "column3", (CAST("s" AS TEXT) || ?) AS "column4", substr("s", ?, ?) AS "column5", length("s") AS "column6" FROM "t";
-- [Int(2), Int(2), Int(2), Text("x"), Int(2), Int(3)]

SELECT avg("a") AS "column1", (rtrim(rtrim(strftime('%Y-%m-%d %H:%M:%f', 'now'), '0'), '.')) AS "column2", (CASE json_type("j", ?) WHEN 'null' THEN NULL WHEN 'text' THEN "j" ->> ? ELSE "j" -> ? END) AS "column3", CAST("a" AS INTEGER) AS "column4", CAST("a" AS TEXT) AS "column5", crossql_cast("a", 'decimal(8,2)') AS "column6" FROM "t";
-- [Text("$.\"k\""), Text("$.\"k\""), Text("$.\"k\"")]

SELECT * FROM "t" WHERE (("s" GLOB ?) AND ("s" LIKE ? ESCAPE '!') AND ("a" IS ?) AND ("d" = ?));
-- [Text("*5%*"), Text("a_"), Int(1), Date(2024-02-29)]

SELECT "a" FROM "t" ORDER BY "a" DESC NULLS LAST LIMIT -1 OFFSET ?;
-- [Int(5)]

SELECT "a" FROM "t" LIMIT 1;

SELECT "a" FROM "t" LIMIT 2 OFFSET ?;
-- [Int(4)]

SELECT RANK() OVER (PARTITION BY "g" ORDER BY "a") AS "column1" FROM "t";

SELECT * FROM (SELECT "a" FROM "t" UNION SELECT * FROM (SELECT "b" FROM "t" LIMIT 1) AS "crossql_part") AS "crossql_part" INTERSECT SELECT "c" FROM "t";

WITH RECURSIVE "c" AS (SELECT CAST(? AS INTEGER) AS "n" UNION ALL SELECT ("n" + ?) AS "column1" FROM "c" WHERE ("n" < ?)) SELECT * FROM "c";
-- [Int(1), Int(1), Int(5)]

INSERT INTO "t" DEFAULT VALUES;

INSERT INTO "t" ("id", "n") VALUES (?, ?) RETURNING "id";
-- [Int(1), Int(2)]

INSERT INTO "t" ("id", "n") VALUES (?, ?) ON CONFLICT ("id") DO UPDATE SET "n" = excluded."n";
-- [Int(1), Int(2)]

INSERT INTO "t" ("id", "n") VALUES (?, ?) ON CONFLICT ("id") DO NOTHING;
-- [Int(1), Int(2)]

UPDATE "t" SET "a" = "b", "b" = "a";

UPDATE "t" SET "a" = ? RETURNING *;
-- [Int(1)]

DELETE FROM "t" WHERE (("id") IN (SELECT "id" FROM "t" ORDER BY "n" LIMIT 3));

DELETE FROM "t" RETURNING *;

CREATE TABLE "t" ("id" INTEGER NOT NULL CONSTRAINT "crossql:counter:bigint" PRIMARY KEY AUTOINCREMENT, "code" TEXT NOT NULL, "note" TEXT DEFAULT ('a\b'), "parent" BIGINT CONSTRAINT "crossql:type:bigint" CHECK (typeof("parent") IN ('integer', 'null')), "uuid" UUID TEXT, "doc" JSON TEXT CONSTRAINT "crossql:type:json" CHECK ("doc" IS NULL OR json_valid(CAST("doc" AS TEXT))), "at" TIMESTAMPTZ DEFAULT (rtrim(rtrim(strftime('%Y-%m-%d %H:%M:%f', 'now'), '0'), '.')) CONSTRAINT "crossql:type:timestamp" CHECK (date(substr("at", 1, 10), '+0 days') IS substr("at", 1, 10)), "day" DATE DEFAULT CURRENT_DATE CONSTRAINT "crossql:type:date" CHECK (date("day", '+0 days') IS "day"), "next" BIGINT GENERATED ALWAYS AS (("parent" + 1)) STORED CONSTRAINT "crossql:type:bigint" CHECK (typeof("next") IN ('integer', 'null')), UNIQUE ("code"), CONSTRAINT "(""code"" <> '')" CHECK (("code" <> '')), FOREIGN KEY ("parent") REFERENCES "p" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);

-- Unsupported: this statement takes several steps here, because the table may have to be rebuilt

ALTER TABLE "t" RENAME COLUMN "a" TO "b";

CREATE UNIQUE INDEX "s"."ix" ON "t" ("a");

DROP INDEX "s"."ix";

ALTER TABLE "s"."t" RENAME TO "u";

