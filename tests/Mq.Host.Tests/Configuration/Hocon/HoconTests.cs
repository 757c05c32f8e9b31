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
    [InlineData("mq.a = ${v}\"/x\"\nv = 1\nv = 2", "{mq={a=2/x},v=2}")]
    [InlineData(
        "v { a = 1, b = 1 }\nmq.x = ${v} { b = 2 }\nmq.y = ${v}\nmq.y.c = ${mq.x.b}",
        "{v={a=1,b=1},mq={x={a=1,b=2},y={a=1,b=1,c=2}}}"
    )]
    [InlineData(
        "a = 1\na = ${?SET}\nb = 1\nb = ${?UNSET}\nc = ${?UNSET}\nd = [${?UNSET}, ${SET}] [z]",
        "{a=from env,b=1,d=[from env,z]}"
    )]
    [InlineData("a :\n  5\nb = # note\n\n two words\nc =\n ${a}", "{a=5,b=two words,c=5}")]
    [InlineData("a b = 1, c\"d.e\".\"\" = 2, f = ${ a b }, include = 3", "{a b=1,cd.e={=2},f=1,include=3}")]
    [InlineData("a += 1, a += { b += 2 }, c = null, c += 3, SET += 4", "{a=[1,{b=[2]}],c=[3],SET=[4]}")]
    [InlineData("a { l = [1] }, b = ${a}, b.l += 2, c = ${a} { l += 3 }", "{a={l=[1]},b={l=[1,2]},c={l=[1,3]}}")]
    [InlineData("a = x, a = ${a}y, b = ${a}, a = ${a}z", "{a=xyz,b=xyz}")]
    [InlineData("a { l = [1], l += 2 }, a = ${a} { l += 3 }, a.l = [0] ${a.l}", "{a={l=[0,1,2,3]}}")]
    [InlineData("a.b.c = 1, a = ${a.b}, a.b = 2", "{a={b=2,c=1}}")]
    [InlineData("a = ${?a}x, b = ${?b}, SET = ${SET}\"!\"", "{a=x,SET=from env!}")]
    [InlineData("a = ${UNSET}, a = ${b}, b = ${b}, b = 1", "{a=1,b=1}")]
    [InlineData("v.n = 7, q = ${v}, q.m = ${q.n}", "{v={n=7},q={n=7,m=7}}")]
    [InlineData("v.n = 7, q = ${v} { m = ${q.n} }, q.n = 8", "{v={n=7},q={n=8,m=8}}")]
    [InlineData("a { x = ${b.y}, y = 1 }, b { x = ${a.y}, y = 2 }", "{a={x=2,y=1},b={x=1,y=2}}")]
    [InlineData("v.c.x = 1, q = ${v}, q.c = null, q.c.y = 2", "{v={c={x=1}},q={c={y=2}}}")]
    [InlineData("SET = null, a = ${SET}", "{SET=null,a=null}")]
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
    [InlineData("a \"secret\"\nb = 1", "line 1: expected '=' or '{' after 'a'.")]
    [InlineData("a =\nb.c { d = 1 }", "line 1: 'a' has no value")]
    [InlineData("a =\n\"b\" : 1", "line 1: 'a' has no value")]
    [InlineData("a =\nb += 1", "line 1: 'a' has no value")]
    [InlineData("a =\ninclude \"x.conf\"", "line 1: 'a' has no value")]
    [InlineData("a = 1\na += 2", "line 2: '+=' adds an item to a list")]
    [InlineData("a = ${a}\na.b = 1", "line 1: ${a} refers to itself, and has no earlier value")]
    [InlineData("a {\nb = ${a} }", "line 2: this substitution refers to a block or list that contains it")]
    [InlineData("a = [${a}]", "line 1: this substitution refers to a block or list that contains it")]
    [InlineData("v.k = ${q.k}\nq = ${v}", "line 1: this substitution refers to itself")]
    [InlineData("\na = ${UNSET}", "line 2: ${UNSET} is neither")]
    [InlineData("a = ${b}\nb = ${a}", "line 2: ${a} refers to itself")]
    public void A_syntax_error_names_its_line(string text, string expected) =>
        Assert.StartsWith(expected, Assert.Throws<ConfigException>(() => Parse(text)).Message);

    [Fact]
    public void Text_that_nests_or_multiplies_without_end_is_refused()
    {
        Assert.Throws<ConfigException>(() => Parse("a = " + new string('[', 100_000)));
        Assert.Throws<ConfigException>(() => Parse(string.Concat(Enumerable.Repeat("a.", 100_000)) + "a = 1"));
        Assert.Throws<ConfigException>(() => Parse(string.Concat(Enumerable.Repeat("a = ${?a}x\n", 100_000))));
        Assert.Throws<ConfigException>(() =>
            Parse("v0 = x\n" + string.Concat(Enumerable.Range(0, 60).Select(i => $"v{i + 1} = ${{v{i}}}${{v{i}}}\n")))
        );
    }

    [Theory]
    [InlineData("a = x", "a = ${a}${a}")]
    [InlineData("a = \"\"", "a = ${a}${a}")]
    [InlineData("a = [x]", "a = ${a} ${a}")]
    public void A_key_that_doubles_its_own_value_again_and_again_is_refused(string first, string step)
    {
        var text = string.Join('\n', [first, .. Enumerable.Repeat(step, 60)]);

        Assert.Contains("too large", Assert.Throws<ConfigException>(() => Parse(text)).Message);
    }

    [Fact]
    public void Blocks_that_double_at_every_level_are_refused()
    {
        var levels = Enumerable.Range(0, 60).Select(i => $"v{i + 1} {{ a = ${{v{i}}}, b = ${{v{i}}} }}");
        var text = string.Join('\n', ["v0 {}", .. levels]);

        Assert.Contains("too large", Assert.Throws<ConfigException>(() => Parse(text)).Message);
    }

    [Fact]
    public void A_list_can_be_extended_hundreds_of_times()
    {
        var list = (ListNode)Parse(string.Concat(Enumerable.Repeat("a += x\n", 400))).Fields["a"];

        Assert.Equal(400, list.Items.Count);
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
            "a+=",
            "${a.b}",
            "null",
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

    private static ObjectNode Parse(string text) =>
        Document.Parse(text, file: null, name => name == "SET" ? "from env" : null, missingIncludes: []).Root;

    private static string Show(ConfigNode node) =>
        node switch
        {
            ObjectNode block =>
                $"{{{string.Join(',', block.Fields.Select(field => $"{field.Key}={Show(field.Value)}"))}}}",
            ListNode list => $"[{string.Join(',', list.Items.Select(Show))}]",
            _ => ((TextNode)node).Text,
        };
}
