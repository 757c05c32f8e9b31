using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>An approval, or with an error a rejection.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class SignalRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"result":"approved"} or {"error":"why it is rejected"}""";

    public string? Result { get; set; }

    public string? Error { get; set; }

    public string? By { get; set; }

    public static SignalRequest Of(Signal signal) =>
        new()
        {
            Result = signal.Result,
            Error = signal.Error,
            By = signal.By,
        };
}

/// <summary>The message that got a signal.</summary>
internal sealed record SignalAnswer(string Id);
