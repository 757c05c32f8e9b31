using System.Text.Json;

namespace Mq.Client.Wire;

/// <summary>
/// The confirmation of a publish. Only a wait until processed has a state, and only a final state has results.
/// </summary>
internal sealed record PublishAnswer(
    string Id,
    bool Duplicate,
    MessageState? State,
    IReadOnlyDictionary<string, string>? Results
)
{
    /// <summary>
    /// Reads the plain confirmation without setting up the serializer, which <c>mq send</c> has no time for.
    /// </summary>
    public static PublishAnswer? Parse(byte[] json)
    {
        using var document = JsonDocument.Parse(json);
        var answer = document.RootElement;
        if (answer.TryGetProperty("state", out _))
            return answer.Deserialize(WireJson.Api.PublishAnswer);
        var id = answer.GetProperty("id").ToString();
        var duplicate = answer.GetProperty("duplicate").GetBoolean();
        return new PublishAnswer(id, duplicate, State: null, Results: null);
    }

    public Receipt ToReceipt() => new(Parameters.Id(Id), Duplicate, State ?? MessageState.Pending, Results);
}
