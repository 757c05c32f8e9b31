using Mq.Client.Wire;
using static Mq.AspNetCore.Requests.QueryValue;

namespace Mq.AspNetCore.Requests;

/// <summary>What kind of value a query parameter takes.</summary>
internal enum QueryValue
{
    Text,

    /// <summary>Text that can be given several times.</summary>
    Texts,
    Flag,
    WholeNumber,
}

/// <summary>What a query parameter's name stands for, on any route.</summary>
/// <remarks>
/// A route has the parameters that its handler takes as strings, apart from those of its path. Both
/// <see cref="QueryCheck"/> and the OpenAPI document go by that. Where a name means something else on one route, its
/// handler says so with a <c>[Description]</c> on the parameter.
/// </remarks>
internal sealed record QueryParameter(string Name, QueryValue Value, string Description)
{
    private static readonly Dictionary<string, QueryParameter> All = new QueryParameter[]
    {
        new("key", Text, "Messages with one key go through each consumer one at a time, in order."),
        new("dedupe", Text, "A repeat within the queue's window stores nothing, and returns the first id.")
        {
            Misnomers = ["dedupe-key", "dedup-key", "dedupe-id", "dedup-id", "deduplicate", "deduplication"],
        },
        new("priority", WholeNumber, "Messages with 9 start first.") { Range = (0, 9), Misnomers = ["prio"] },
        new("delay", Text, "A duration such as 250ms, 5s or 2h.") { Misnomers = ["delay-ms", "delay-seconds"] },
        new("at", Text, "The time before which no consumer starts it, with an offset: 2030-01-31T09:00:00Z.")
        {
            Misnomers = ["run-at", "deliver-at", "not-before"],
        },
        new("expires", Text, "When the message expires: a duration from its acceptance, or a time with an offset.")
        {
            Misnomers = ["expiry", "expire-after", "expires-after", "expires-at"],
        },
        new("id", Text, "A message's id."),
        new("result", Text, "A signal's result."),
        new("error", Text, "Why a signal rejects.") { Misnomers = ["reject", "rejected"] },
        new("by", Text, "Who gives a signal."),
        new("wait", Text, "What the request waits for. By default, until the message is accepted.")
        {
            Choices = ["accepted", "received", "processed"],
            Misnomers = ["await", "wait-for", "wait-until"],
        },
        new("timeout", Text, "A duration, or forever. By default 30s; 0s does not wait.")
        {
            Misnomers = ["timeout-ms", "timeout-seconds"],
        },
        new("max", WholeNumber, "The most items in the answer.") { Range = (1, Limits.BatchMessages) },
        new("after", Text, "The next of the page before or, in the audit log, an entry's position."),
        new("group", Text, "The message's group, such as a tenant. Groups take turns."),
        new("skip", Flag, "Lets the consumer's dependents go on without it."),
        new("format", Text, "By default jsonl.") { Choices = ["jsonl", "csv"] },
        new("consumer", Text, "Only what concerns this consumer."),
        new("since", Text, "An ISO 8601 time, or a duration back from now."),
        new("until", Text, "An ISO 8601 time, or a duration back from now."),
        new("state", Text, "Is in this state. A dead letter that was discarded is not dead here.")
        {
            Choices = SearchParameters.StateWords,
            Misnomers = ["status"],
        },
        new("delivery", Text, "Has such a delivery, at the consumer or else at any.")
        {
            Choices = SearchParameters.DeliveryWords,
        },
        new("header", Texts, "Has this header, given as name:value. It can be repeated."),
        new("contains", Text, "Has this text in its body, in any case.")
        {
            Misnomers = ["body", "text", "search", "q"],
        },
        new("errors", Flag, "Only failed, blocked and dead."),
        new("follow", Flag, "Keeps streaming."),
        new("full", Flag, "Whole entries, with their position, detail and content."),
        new("name", Text, "The checkpoint's name.") { IsRequired = true },
        new("pending", Flag, "Answers 409 unless this request is the one that cancels the message."),
    }.ToDictionary(parameter => parameter.Name);

    public bool IsRequired { get; init; }

    /// <summary>The words that it takes. Empty if it takes any.</summary>
    public string[] Choices { get; init; } = [];

    public (int Min, int Max)? Range { get; init; }

    /// <summary>Wrong names that people guess, and that are more than a typing error away.</summary>
    public string[] Misnomers { get; init; } = [];

    public static QueryParameter Named(string name) =>
        All.GetValueOrDefault(name)
        ?? throw new InvalidOperationException($"Describe the query parameter '{name}' in {nameof(QueryParameter)}.");
}
