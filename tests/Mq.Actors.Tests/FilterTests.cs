using Mq.Rules;

namespace Mq.Tests;

public class FilterTests
{
    [Theory]
    [InlineData("""{"total":5}""", true)]
    [InlineData("\uFEFF{\"total\":5}", true)]
    [InlineData("""{"total":0}""", false)]
    [InlineData("""{"total":"5"}""", false)]
    [InlineData("""{"total":5,"total":6}""", false)]
    [InlineData("""[{"total":5}]""", false)]
    [InlineData("null", false)]
    [InlineData("total 5", false)]
    public void A_json_filter_looks_at_the_body_itself_and_other_text_does_not_match(string body, bool matches) =>
        Assert.Equal(matches, Matches(new MessageFilter { Json = "@.total > 0" }, new Message(body)));

    [Fact]
    public void Json_nested_past_the_limit_does_not_match()
    {
        static Message Nested(int depth) => new(new string('[', depth) + "1" + new string(']', depth));
        var filter = new MessageFilter { Json = "@[0]" };

        Assert.Equal((true, false), (Matches(filter, Nested(Limits.JsonDepth)), Matches(filter, Nested(Limits.JsonDepth + 1))));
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

        Assert.Equal(matches, Matches(filter, new Message(body) { Headers = new Dictionary<string, string> { ["Region"] = region } }));
    }

    [Theory]
    [InlineData(@"(a)\1", null)]
    [InlineData("(", null)]
    [InlineData(null, "@.total >")]
    [InlineData(null, "@.a][?@.b")]
    public void An_expression_that_cannot_be_run_is_refused(string? regex, string? json) =>
        Assert.Contains(regex is null ? "filter.json" : "filter.regex", Assert.Throws<MqException>(() => Matches(new() { Regex = regex, Json = json }, new("a"))).Message);

    private static bool Matches(MessageFilter filter, Message message) =>
        CompiledFilter.Of(new ConsumerSpec("c") { Filter = filter })!.Matches(new FilterInput(message));
}
