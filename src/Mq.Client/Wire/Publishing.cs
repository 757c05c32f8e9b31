using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>The confirmation of a publish. Only a wait until processed has a state, and only a final state has results.</summary>
internal sealed record PublishAnswer(
    string Id,
    bool Duplicate,
    MessageState? State,
    IReadOnlyDictionary<string, string>? Results
)
{
    /// <summary>Reads the plain confirmation without setting up the serializer, which <c>mq send</c> has no time for.</summary>
    public static PublishAnswer? Parse(byte[] json)
    {
        using var document = JsonDocument.Parse(json);
        var answer = document.RootElement;
        return answer.TryGetProperty("state", out _)
            ? answer.Deserialize(WireJson.Api.PublishAnswer)
            : new PublishAnswer(
                answer.GetProperty("id").ToString(),
                answer.GetProperty("duplicate").GetBoolean(),
                null,
                null
            );
    }

    public Receipt ToReceipt() => new(Parameters.Id(Id), Duplicate, State ?? MessageState.Pending, Results);
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class BatchRequest : IRequest
{
    /// <summary>Room for the largest batch in base64.</summary>
    public static int MaxBytes => 96 << 20;

    public static string Example => """{"messages":[{"body":"hello","key":"a","priority":0}]}""";

    [JsonRequired]
    public BoundedList<BatchMessage> Messages { get; set; } = [];
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class BatchMessage : MessageContent
{
    public static BatchMessage Of(Message message) => With(message, new BatchMessage());
}

/// <param name="Ids">In the batch's order.</param>
/// <param name="Duplicates">The places, from 0, of messages that were known already, if any.</param>
internal sealed record BatchAnswer(string[] Ids, List<int>? Duplicates)
{
    public static BatchAnswer Of(IReadOnlyList<Receipt> receipts)
    {
        var ids = new string[receipts.Count];
        List<int>? duplicates = null;
        for (var i = 0; i < ids.Length; i++)
        {
            ids[i] = receipts[i].Id.ToString();
            if (receipts[i].Duplicate)
                (duplicates ??= []).Add(i);
        }
        return new BatchAnswer(ids, duplicates);
    }
}
