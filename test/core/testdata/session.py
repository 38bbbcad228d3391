"""Runs one ncclient session and prints what it was told: HOST PORT USER KEY-FILE TARGET."""
import sys

from lxml import etree
from ncclient import manager
from ncclient.operations import RPCError

host, port, user, key_file, target = sys.argv[1:]
ROUTER = '<router xmlns="urn:ncgw:lab-router">%s</router>'


def config(settings):
    return '<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">%s</config>' % (ROUTER % f"<settings>{settings}</settings>")


def show(reply):
    for element in reply.data.iter(etree.Element):
        print(element.tag, (element.text or "").strip())


with manager.connect(host=host, port=int(port), username=user, key_filename=key_file, timeout=60,
                     hostkey_verify=False, allow_agent=False, look_for_keys=False) as session:
    print(session.session_id, flush=True)
    sys.stdin.readline()  # the test says when the device has taken the hello
    session.create_subscription()
    with session.locked(target):
        session.edit_config(target=target, config=config("<banner>ncclient &amp; é</banner>"))
        try:
            session.edit_config(target=target, config=config("<vlan>0</vlan>"))
        except RPCError as error:
            print(error.type, error.tag, error.path, error.message)
        if target == "candidate":
            session.commit()
            session.validate()  # ahead of the commit, it would make netconfd drop the edit
    while "netconf-config-change" not in session.take_notification(timeout=60).notification_xml:
        pass
    show(session.get_config("running"))
    show(session.get_config("running", filter=("subtree", ROUTER % "<settings><banner/></settings>")))
    show(session.get(filter=("subtree", ROUTER % "<ports/>")))
