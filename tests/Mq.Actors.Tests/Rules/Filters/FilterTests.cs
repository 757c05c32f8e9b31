using Mq.Rules;

namespace Mq.Tests;

public class FilterTests
{
    [Theory]
    [InlineData("""{"total":5}""", true)]
    [InlineData("\uFEFF{\"total\":5}", true)]
    [InlineData("""{"total":0}""", false)]
    [InlineData("""{"total":"5"}""", false)]
    [InlineData("""[{"total":5}]""", false)]
    [InlineData("null", false)]
    [InlineData("total 5", false)]
    public void A_json_filter_looks_at_the_body_itself_and_other_text_does_not_match(string body, bool matches) =>
        Assert.Equal(matches, Matches(new MessageFilter { Json = "@.total > 0" }, new Message(body)));

    [Theory]
    [InlineData("match(@.a, 'b|bc')", "bc", true)]
    [InlineData("match(@.a, 'b')", "abc", false)]
    [InlineData("match(@.a, 'b')", @"b\n", false)]
    [InlineData("search(@.a, 'b')", "abc", true)]
    [InlineData("!search(@.a, '^b')", "abc", true)]
    [InlineData("match(@.a, 'a.c')", "a😀c", true)]
    [InlineData("match(@.a, 'a.c')", @"a\rc", false)]
    [InlineData(@"match(@.a, '[.]\\.')", "..", true)]
    [InlineData(@"search(@.a, '[.]|\\.')", "ab", false)]
    [InlineData("match(@.a, @.a)", "x", true)]
    [InlineData("match(@.a, @.a)", "(", false)]
    [InlineData("match(@.missing, '.*') || search(@, '')", "x", false)]
    [InlineData("@.a == 'match(x)'", "match(x)", true)]
    public void Match_and_search_follow_the_standard(string filter, string value, bool matches) =>
        Assert.Equal(matches, Matches(new MessageFilter { Json = filter }, new Message($$"""{"a":"{{value}}"}""")));

    [Fact]
    public async Task A_pattern_that_would_backtrack_for_ever_is_answered()
    {
        var (filter, body) = (
            new MessageFilter { Json = "match(@, '(a|aa)+b') || search(@, '(a|aa)+b')" },
            Message.FromJson(new string('a', 5000) + "!b")
        );
        Assert.False(await Task.Run(() => Matches(filter, body)).WaitAsync(TimeSpan.FromMinutes(1)));
    }

    [Theory]
    [InlineData("Ärger im Lager 12", "EU", true, true)]
    [InlineData("ärger im lager 12", "eu", true, true)]
    [InlineData("ärger im lager 12", "eu", false, false)]
    [InlineData("Ärger im Lager", "EU", false, false)]
    [InlineData("Ärger im Lager 12", "US", true, false)]
    public void Every_condition_must_match(string body, string region, bool ignoreCase, bool matches)
    {
        var filter = new MessageFilter
        {
            StartsWith = "Ärger",
            Contains = "Lager",
            Regex = @"Lager \d+$",
            Headers = new Dictionary<string, string> { ["region"] = "EU" },
            IgnoreCase = ignoreCase,
        };

        Assert.Equal(
            matches,
            Matches(filter, new Message(body) { Headers = new Dictionary<string, string> { ["Region"] = region } })
        );
    }

    [Theory]
    [InlineData(@"(a)\1", null)]
    [InlineData("(", null)]
    [InlineData(null, "@.total >")]
    [InlineData(null, "@.a][?@.b")]
    public void An_expression_that_cannot_be_run_is_refused(string? regex, string? json) =>
        Assert.Contains(
            regex is null ? "filter.json" : "filter.regex",
            Assert.Throws<MqException>(() => Matches(new() { Regex = regex, Json = json }, new("a"))).Message
        );

    private static bool Matches(MessageFilter filter, Message message) =>
        CompiledFilter.Of(new ConsumerSpec("c") { Filter = filter })!.Check(new FilterInput(message)).Matches;
}
