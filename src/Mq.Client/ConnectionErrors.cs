using System.Net;

namespace Mq.Client;

/// <summary>The errors of a request that got no answer, or one that no Mq host would give.</summary>
internal static class ConnectionErrors
{
    private const string CheckUrl = "Check --url or MQ_URL. An application's URL ends in its prefix, such as /mq.";

    public static MqException UnexpectedBody(Uri url, Exception? cause) =>
        new(MqError.OutcomeUnknown, $"The server at {url} does not answer as an Mq host does. {CheckUrl}", cause);

    /// <summary>A failure's status that came without one of Mq's problem documents.</summary>
    public static MqException UnexpectedStatus(Uri url, HttpResponseMessage response)
    {
        var status = response.StatusCode;
        if (status is HttpStatusCode.RequestUriTooLong or HttpStatusCode.RequestHeaderFieldsTooLarge)
            return new MqException(MqError.TooLarge, "The keys or headers are too long for a request. Shorten them.");
        var error = status < HttpStatusCode.InternalServerError ? MqError.Unavailable : MqError.OutcomeUnknown;
        var answer = $"{(int)status} {response.ReasonPhrase}";
        if (response.Headers.Location is { } location)
            answer += $" with a redirect to {location}";
        return new MqException(error, $"The server at {url} answered {answer}, not as an Mq host does. {CheckUrl}");
    }

    /// <summary>If no connection was made, the host is unavailable. After that, the outcome is unknown.</summary>
    public static MqException NoAnswer(Uri url, Exception cause, bool interrupted)
    {
        if (cause is OperationCanceledException)
        {
            var message = interrupted
                ? "Interrupted before the host answered."
                : $"The host at {url} did not answer in time, so the outcome is unknown.";
            return new MqException(MqError.OutcomeUnknown, message, cause);
        }

        var detail = cause.GetBaseException().Message;
        var httpError = (cause as HttpRequestException)?.HttpRequestError;
        return httpError switch
        {
            HttpRequestError.SecureConnectionError => new MqException(
                MqError.Unavailable,
                $"No secure connection to {url} ({detail}). "
                    + "Check that the host uses TLS, and that this machine trusts its certificate.",
                cause
            ),
            HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError => new MqException(
                MqError.Unavailable,
                $"No host answers at {url} ({detail}). "
                    + "Start one with 'mq run', or give its address with --url or MQ_URL.",
                cause
            ),
            _ => new MqException(
                MqError.OutcomeUnknown,
                $"The exchange with {url} broke off, so the outcome is unknown: {detail}",
                cause
            ),
        };
    }
}
