using Mq.Host.Configuration.Hocon;

namespace Mq.Host.Tests.Configuration.Hocon;

public sealed class HoconTests
{
    [Theory]
    [InlineData("a = 1, b : two words # note\nc { d = x } // note", "{a=1,b=two words,c={d=x}}")]
    [InlineData("{\n\"a\": {\"b.c\": [1, \"2\",\n3\n4,]}\n}", "{a={b.c=[1,2,3,4]}}")]
    [InlineData("a.b = 1\na { c = 2 }\na.b = 3", "{a={b=3,c=2}}")]
    [InlineData("a { b = 1 }\na = 2\na { c = 3 }", "{a={c=3}}")]
    [InlineData("a\n{\nb = ./x/y.sh\n}", "{a={b=./x/y.sh}}")]
    [InlineData("a = \"\\u00e9\\\"#\", b = \"\"\"\\d\"\"\"\"", "{a=é\"#,b=\\d\"}")]
    [InlineData("mq.a = ${v}\"/x\"\nv = 1\nv = 2", "{mq={a=2/x}}")]
    [InlineData(
        "v { a = 1, b = 1 }\nmq.x = ${v} { b = 2 }\nmq.y = ${v}\nmq.y.c = ${mq.x.b}",
        "{mq={x={a=1,b=2},y={a=1,b=1,c=2}}}"
    )]
    [InlineData(
        "a = 1\na = ${?SET}\nb = 1\nb = ${?UNSET}\nc = ${?UNSET}\nd = [${?UNSET}, ${SET}] [z]",
        "{a=from env,b=1,d=[from env,z]}"
    )]
    public void Valid_text_has_hocons_meaning(string text, string expected) =>
        Assert.Equal(expected, Show(Parse(text)));

    [Theory]
    [InlineData("a = 1\nb {\n c = 2\n", "line 2: this '{' is not closed")]
    [InlineData("a {\n b = [x, y\n}", "line 2: this '[' is not closed")]
    [InlineData("a {\n b = [x, y\n c = 1\n}", "line 2: this '[' is not closed")]
    [InlineData("a { b = 1 }\n}\nc = 2", "line 2: this '}' closes nothing")]
    [InlineData("a = 1\nb = \"open\nc = \"x\"", "line 2: a quote is not closed")]
    [InlineData("a = \"open\\", "line 1: a quote is not closed")]
    [InlineData("a = \"\"\"x\ny\"\"\"\nb = \"\"\"open", "line 3: a triple quote is not closed")]
    [InlineData("a = \"C:\\data\"", "line 1: a quoted text has a bad escape")]
    [InlineData("a = http://localhost", "line 1: unexpected ':'")]
    [InlineData("a = \u201cx\u201d", "line 1: '\u201c' is a typographic quote")]
    [InlineData("a =\nb = 1", "line 1: 'a' has no value")]
    [InlineData("a { b = 1 c = 2 }", "line 1: unexpected '='")]
    [InlineData("a 1", "line 1: expected '=' or '{' after 'a'")]
    [InlineData("include \"x.conf\"", "line 1: 'include' is not supported")]
    [InlineData("\na = ${UNSET}", "line 2: ${UNSET} is neither")]
    [InlineData("a = ${b}\nb = ${a}", "line 1: ${b} refers to itself")]
    public void A_syntax_error_names_its_line(string text, string expected) =>
        Assert.StartsWith(expected, Assert.Throws<ConfigException>(() => Parse(text)).Message);

    [Fact]
    public void Text_that_nests_or_multiplies_without_end_is_refused()
    {
        Assert.Throws<ConfigException>(() => Parse("a = " + new string('[', 100_000)));
        Assert.Throws<ConfigException>(() => Parse(string.Concat(Enumerable.Repeat("a.", 100_000)) + "a = 1"));
        Assert.Throws<ConfigException>(() => Parse(string.Concat(Enumerable.Repeat("a = ${?X}\n", 100_000))));
        Assert.Throws<ConfigException>(() =>
            Parse("v0 = x\n" + string.Concat(Enumerable.Range(0, 60).Select(i => $"v{i + 1} = ${{v{i}}}${{v{i}}}\n")))
        );
    }

    [Fact]
    public void Random_text_is_parsed_or_refused_with_a_line()
    {
        string[] pieces =
        [
            "a",
            "b",
            ".",
            "=",
            ":",
            "{",
            "}",
            "[",
            "]",
            ",",
            "\n",
            " ",
            "\"",
            "\"\"\"",
            "\\",
            "#",
            "${a}",
            "${?b}",
            "${",
            "a=",
            "b{",
        ];
        var random = new Random(1);
        for (var i = 0; i < 5000; i++)
        {
            var text = string.Concat(random.GetItems(pieces, random.Next(12)));
            var error = Record.Exception(() => Show(Parse(text)));
            Assert.True(
                error is null
                    || (error is ConfigException && error.Message.StartsWith("line ", StringComparison.Ordinal)),
                $"{text}: {error}"
            );
        }
    }

    private static ObjectNode Parse(string text) => Parser.Parse(text, name => name == "SET" ? "from env" : null);

    private static string Show(ConfigNode node) =>
        node switch
        {
            ObjectNode block =>
                $"{{{string.Join(',', block.Fields.Select(field => $"{field.Key}={Show(field.Value)}"))}}}",
            ListNode list => $"[{string.Join(',', list.Items.Select(Show))}]",
            _ => ((TextNode)node).Text,
        };
}
