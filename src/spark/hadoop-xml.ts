/** The name and value of each property in one of Hadoop's XML files. */
export const hadoopProperties = (text: string): string[][] =>
  text
    .split("<property")
    .map((property) =>
      [/<name>([^<]*)|name="([^"]*)/, /<value>(?:<!\[CDATA\[)?([^<]*)|value="([^"]*)/].map((part) =>
        (part.exec(property) ?? []).slice(1).join("").trim(),
      ),
    );
