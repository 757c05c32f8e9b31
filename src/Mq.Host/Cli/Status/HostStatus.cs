using System.Text.Json;
using System.Text.Json.Nodes;
using Mq.Client.Wire;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli.Status;

/// <summary>The queues of a host at one moment, with their rates.</summary>
internal sealed class HostStatus(
    IReadOnlyList<(QueueStatus Status, string? Note)> queues,
    IReadOnlyList<StrandedQueue> stranded,
    RatesAnswer rates
)
{
    /// <summary>Asks the host about one queue, or about all if <paramref name="queue"/> is null.</summary>
    public static async Task<HostStatus> FetchAsync(
        CommandContext context,
        string? queue,
        CancellationToken cancellation
    )
    {
        var client = context.QueueClient;
        var queues = await client.GetStatusAsync(queue, cancellation);
        var stranded = queue is null ? await client.GetStrandedAsync(cancellation) : [];
        var rates = await context.StatusClient.GetRatesAsync(cancellation);
        return new HostStatus(queues, stranded, rates);
    }

    public string ToText(int width = int.MaxValue)
    {
        var paragraphs = new List<string>();
        foreach (var (status, note) in queues)
            paragraphs.Add(QueueCommands.Describe(status, note, RatesOf(status), width));
        foreach (var queue in stranded)
            paragraphs.Add(Terminal.Escape(queue.ToString()));
        return string.Join("\n\n", paragraphs);
    }

    public JsonArray ToJson() => [.. queues.Select(queue => JsonOf(queue.Status, queue.Note))];

    private JsonNode JsonOf(QueueStatus status, string? note)
    {
        var answer = QueueAnswer.Of(status, note);
        var queueRates = RatesOf(status);
        var json = JsonSerializer.SerializeToNode(answer, WireJson.Api.QueueAnswer)!;
        json["rates"] = queueRates is null ? null : JsonSerializer.SerializeToNode(queueRates, WireJson.Api.QueueRates);
        // The largest backlog comes first.
        json["bottleneck"] = answer.Backlogs.Count > 0 ? answer.Backlogs[0].Consumer : null;
        return json;
    }

    private QueueRates? RatesOf(QueueStatus queue) => rates.Queues.GetValueOrDefault(queue.Name);
}
