using System.Net;

namespace Mq.Client.Http;

/// <summary>Tells a program what became of a request that Mq did not answer, and which errors may pass.</summary>
internal static class RequestErrors
{
    private const string CheckUrl = "Check the client's Url, with the prefix of MapMq if there is one.";

    /// <summary>Whether the same request may succeed later, once the host is back.</summary>
    public static bool IsTransient(MqException error) => error.Error is MqError.Unavailable or MqError.OutcomeUnknown;

    public static MqException Disposed() => new(MqError.Unavailable, "The client is disposed. Nothing was stored.");

    public static MqException UnexpectedBody(Uri url, Exception cause) =>
        new(MqError.OutcomeUnknown, $"The server at {url} does not answer as Mq does. {CheckUrl}", cause);

    /// <summary>A status that came from a proxy, or from the application around Mq.</summary>
    public static MqException UnexpectedStatus(Uri url, HttpResponseMessage response)
    {
        var answered = $"The server at {url} answered {(int)response.StatusCode} {response.ReasonPhrase}.";
        return response.StatusCode switch
        {
            HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden => new(
                MqError.Denied,
                $"{answered} Check the client's Token, and what it is allowed to do."
            ),
            >= HttpStatusCode.MultipleChoices and < HttpStatusCode.BadRequest => new(
                MqError.Denied,
                $"{answered} The client follows no redirect. Check its Url and its Token."
            ),
            HttpStatusCode.NotFound or HttpStatusCode.MethodNotAllowed => new(
                MqError.NotFound,
                $"{answered} {CheckUrl}"
            ),
            HttpStatusCode.RequestEntityTooLarge or HttpStatusCode.RequestUriTooLong => new(MqError.TooLarge, answered),
            HttpStatusCode.TooManyRequests => new(MqError.Unavailable, answered),
            HttpStatusCode.RequestTimeout or >= HttpStatusCode.InternalServerError => new(
                MqError.OutcomeUnknown,
                answered
            ),
            _ => new(MqError.Invalid, $"{answered} {CheckUrl}"),
        };
    }

    /// <summary>If no connection was made, the host is unavailable. After that, the outcome is unknown.</summary>
    public static MqException NoAnswer(Uri url, Exception cause)
    {
        if (cause is OperationCanceledException)
            return new(MqError.OutcomeUnknown, $"The request to {url} was given up before its answer came.", cause);

        var detail = cause.GetBaseException().Message;
        return (cause as HttpRequestException)?.HttpRequestError switch
        {
            HttpRequestError.SecureConnectionError => new(
                MqError.Unavailable,
                $"There is no secure connection to {url} ({detail}). Check the host's certificate.",
                cause
            ),
            HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError => new(
                MqError.Unavailable,
                $"No host answers at {url} ({detail}). Check that it runs, and the client's Url.",
                cause
            ),
            _ => new(MqError.OutcomeUnknown, $"The exchange with {url} broke off: {detail}", cause),
        };
    }

    /// <summary>A refusal after an unanswered try proves nothing, since that try may have been stored.</summary>
    public static MqException StillUnknown(Exception last) =>
        new(
            MqError.OutcomeUnknown,
            $"The publish may or may not be stored, since a try got no answer. The last error was: {last.Message}",
            last
        );
}
