using Akka.Actor;
using Akka.Event;
using Mq;

namespace WebShop;

internal sealed class Mailer : ReceiveActor
{
    public Mailer() =>
        Receive<Delivery>(delivery =>
        {
            Context
                .GetLogger()
                .Info("Mail to {0}: {1}", delivery.Message.Read<Order>().Email, delivery.Results["charge"]);
            Sender.Tell(new Status.Success("sent"));
        });
}
