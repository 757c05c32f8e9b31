using System.Text;
using Mq.Host.Access;
using Mq.Host.Text;

namespace Mq.Host.Configuration;

/// <summary>The kinds of value that only the host's keys have.</summary>
internal static class HostValues
{
    public static ValueKind<Encoding?> Encoding { get; } =
        ValueKind<Encoding?>.FromText(
            "auto, or an encoding such as utf-8, utf-16 or windows-1252",
            TextEncodings.TryParse
        );

    public static ValueKind<string> ListenUrl { get; } =
        Values.Text.Where("a URL with no path, such as \"http://127.0.0.1:7070\"", ListenEndpoint.IsUrl);
}
